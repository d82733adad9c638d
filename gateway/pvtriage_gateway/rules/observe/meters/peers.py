"""The strings that follow the same light as a string, and what they say that it should give.

The plant file names the candidates, and the readings can contradict it. Each string has a *shape*:
its current over the plant's, by half hour, in sun. Two strings of one plane differ in shape by a
constant, at least for the half of the day in which neither is shaded.
"""

import math

import numpy as np

from pvtriage.arrays import Floats
from pvtriage.jit import subkernel
from pvtriage_gateway.rules import parameters as p
from pvtriage_gateway.rules.observe.meters.layout import Layout
from pvtriage_gateway.rules.observe.meters.samples import HALF_HOURS, Meters, MeterSample
from pvtriage_gateway.rules.observe.site import Site
from pvtriage_gateway.rules.statistics import insert_sorted


@subkernel
def transposed(suns: float, beam_suns: float, other_beam_suns: float, diffuse_suns: float) -> float:
    """The light in another plane, given that in one and a clear sky's beam in both."""
    clearness = suns / (beam_suns + diffuse_suns)
    passing = min(max((clearness - p.OVERCAST) / (1 - p.OVERCAST), 0.0), 1.1)
    return max(suns + passing * (other_beam_suns - beam_suns), 0.1 * suns)


@subkernel
def learn_shapes(meters: Meters) -> None:
    for at in range(HALF_HOURS):
        strings, suns, clear_suns = 0, 0.0, 0.0
        for row in range(len(meters.strings)):
            if meters.days[row].suns[at] > p.METER_DIM_SUNS:
                strings, suns = strings + 1, suns + meters.days[row].suns[at]
                clear_suns += meters.strings[row].day_beam_suns[at]
        clear_suns += strings * meters.plant[0].diffuse_suns[at]
        if suns <= max(p.SUNNY * clear_suns, p.SUNNY_BEAM_SUNS * strings):
            continue
        for row in range(len(meters.strings)):
            shape, own_suns = meters.strings[row].shape, meters.days[row].suns[at]
            if own_suns > p.METER_DIM_SUNS:
                today = math.log(own_suns * strings / suns)
                known = not np.isnan(shape[at])
                shape[at] = shape[at] + p.SHAPE_WEIGHT * (today - shape[at]) if known else today


@subkernel
def _are_unlike(string: MeterSample, other: MeterSample, sorting: Floats) -> bool:
    """By the narrowest range that holds half of the differences between their shapes."""
    count = 0
    for at in range(HALF_HOURS):
        if not np.isnan(string.shape[at] + other.shape[at]):
            count = insert_sorted(sorting, count, string.shape[at] - other.shape[at])
    unlike = count >= p.SHAPE_HALF_HOURS
    for at in range(count - count // 2):
        unlike &= sorting[at + count // 2] - sorting[at] > p.UNLIKE
    return unlike


@subkernel
def choose(site: Site, layout: Layout, meters: Meters, row: int) -> None:
    """Those that face the same way. If there are none, all that are sound."""
    string, sound, alike = meters.strings[row], 0, 0
    for bit in range(layout.neighbour_count):
        other = layout.neighbours[bit]
        day = meters.days[other]
        if day.carried and np.isnan(day.length_ratio) and not meters.strings[other].unsound:
            sound |= 1 << bit
            # A mount that has stuck changes its shape, and must keep its peers.
            if site.specs[other].plane == site.specs[row].plane and (
                layout.single_axis or not _are_unlike(string, meters.strings[other], meters.sorting)
            ):
                alike |= 1 << bit
    meters.days[row].alike = alike > 0
    if sound:
        string.peers = alike if alike else sound


@subkernel
def expect(site: Site, layout: Layout, meters: Meters, row: int, at: int) -> tuple[float, float]:
    """Its current in suns and its voltage over the usual, by the peers' medians in a half hour.

    Of two middle values the higher counts, since faults only lower them.
    """
    string, diffuse_suns = meters.strings[row], meters.plant[0].diffuse_suns[at]
    suns, voltages, lit, loaded = meters.sorting, meters.scratch, 0, 0
    for bit in range(layout.neighbour_count):
        other = layout.neighbours[bit]
        peer, day = meters.strings[other], meters.days[other]
        if string.peers >> bit & 1 and day.suns[at] > p.METER_NO_SUNS and not peer.unsound:
            beams = peer.day_beam_suns[at], string.day_beam_suns[at]
            light = transposed(day.suns[at] / peer.usual_current, *beams, diffuse_suns)
            lit = insert_sorted(suns, lit, light)
            if site.specs[other].mppt != site.specs[row].mppt and day.voltage[at] > 0:
                loaded = insert_sorted(voltages, loaded, day.voltage[at])
    expected_suns = suns[lit // 2] * string.usual_current if lit else np.nan
    return expected_suns, voltages[loaded // 2] if loaded else np.nan
