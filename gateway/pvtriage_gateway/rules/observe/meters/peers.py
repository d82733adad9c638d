"""The strings that follow the same light as a string, and what they say that it should give.

The plant file names the candidates, and the readings can contradict it. Each string has a *shape*:
its current over the plant's, by half hour, in sun. Two strings of one plane differ in shape by a
constant, at least for most of the day, while neither is shaded.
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
def _difference(string: MeterSample, other: MeterSample, sorting: Floats) -> float:
    """The narrowest range that holds most differences between their shapes; NaN if few are known."""
    count = 0
    for at in range(HALF_HOURS):
        if not np.isnan(string.shape[at] + other.shape[at]):
            count = insert_sorted(sorting, count, string.shape[at] - other.shape[at])
    most, narrowest = count * 3 // 5, np.inf
    for at in range(count - most):
        narrowest = min(narrowest, sorting[at + most] - sorting[at])
    return narrowest if count >= p.SHAPE_HALF_HOURS else np.nan


@subkernel
def choose(site: Site, layout: Layout, meters: Meters, row: int) -> None:
    """Those of its plane; else those that prove to be; else all that are sound."""
    string, day, declared, alike, sound = meters.strings[row], meters.days[row], 0, 0, 0
    for bit in range(layout.neighbour_count):
        at = layout.neighbours[bit]
        other, same_plane = meters.strings[at], site.specs[at].plane == site.specs[row].plane
        if meters.days[at].carried and np.isnan(meters.days[at].length_ratio) and not other.unsound:
            # A mount that has stuck changes its shape, and must keep its peers.
            apart = np.nan if layout.single_axis else _difference(string, other, meters.sorting)
            declared |= (same_plane and not apart > p.UNLIKE) << bit
            alike |= (apart < p.UNLIKE) << bit
            sound |= 1 << bit
    day.declared, day.alike = declared > 0, declared + alike > 0
    if sound:
        string.peers = declared if declared else alike if alike else sound


@subkernel
def expect(site: Site, layout: Layout, meters: Meters, row: int, at: int) -> tuple[float, float]:
    """Its current in suns and its voltage over the usual, by the peers' medians in a half hour.

    Of two middle values the higher counts, since faults only lower them.
    """
    string, diffuse_suns = meters.strings[row], meters.plant[0].diffuse_suns[at]
    beam_suns = string.day_beam_suns[at]
    suns, voltages, lit, loaded = meters.sorting, meters.scratch, 0, 0
    for bit in range(layout.neighbour_count):
        other = layout.neighbours[bit]
        peer, day = meters.strings[other], meters.days[other]
        if string.peers >> bit & 1 and day.suns[at] > p.METER_NO_SUNS and not peer.unsound:
            light = day.suns[at] / peer.usual_current
            if not meters.days[row].alike:
                light = transposed(light, peer.day_beam_suns[at], beam_suns, diffuse_suns)
            lit = insert_sorted(suns, lit, light)
            settled = peer.known_days >= min(string.known_days, p.SETTLING_DAYS)
            if site.specs[other].mppt != site.specs[row].mppt and day.voltage[at] > 0 and settled:
                loaded = insert_sorted(voltages, loaded, day.voltage[at])
    expected_suns = suns[lit // 2] * string.usual_current if lit else np.nan
    return expected_suns, voltages[loaded // 2] if loaded else np.nan
