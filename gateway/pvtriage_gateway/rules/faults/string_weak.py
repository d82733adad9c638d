"""A weak string: less current than its peers, by the same share in any light and at any hour.

A meter's offset takes the same amperes in any light, and shade takes much at some hours and nothing
at others. A limit raises the voltage, so only half hours at the peak count.
"""

import numpy as np

from pvtriage.arrays import Floats
from pvtriage.findings import Severity
from pvtriage.jit import subkernel
from pvtriage_gateway.core.ledger import Description
from pvtriage_gateway.rules import parameters as p
from pvtriage_gateway.rules.faults import daily
from pvtriage_gateway.rules.observe.meters.samples import HALF_HOURS, Meters
from pvtriage_gateway.rules.statistics import quantile_of_known
from pvtriage_gateway.rules.string_costs import MeterContext, cost_against_peers


class WeakString(daily.DailyCase):
    alike: bool  # its peers face the same way


@subkernel
def _find_lacking(meters: Meters, row: int, lacking: Floats) -> float:
    """Fills in the share for each half hour that tells, and returns the best light among those."""
    string, day, most_suns = meters.strings[row], meters.days[row], 0.0
    for at in range(HALF_HOURS):
        # With no declared peer, only a change from its own past can be told.
        by_shape = not day.alike and meters.plant[0].clearness[at] > p.CLEAR
        known = day.declared or by_shape or string.days_beside_others >= p.SETTLING_DAYS
        lacking[at] = np.nan
        if known and day.at_peak[at] and day.expected_suns[at] > p.STRING_LIT_SUNS:
            lacking[at], most_suns = (
                1 - day.current_ratio[at],
                max(most_suns, day.expected_suns[at]),
            )
    return most_suns


@subkernel
def step(case: WeakString, meters: Meters, row: int, pace: float) -> None:
    """`pace` is what a day counts for."""
    string, day, lacking = meters.strings[row], meters.days[row], meters.scratch[:HALF_HOURS]
    factor, most_suns = (
        1.0 if day.declared else p.OTHER_PLANE_FACTOR,
        _find_lacking(meters, row, lacking),
    )
    threshold = p.STRING_WEAK * factor
    offset_suns = p.METER_NO_SUNS if most_suns > p.DULL_SUNS else p.METER_DIM_SUNS
    count, fit, bright, low, first, last = 0, 0, 0, 0, HALF_HOURS, 0
    for at in range(HALF_HOURS):
        suns = day.expected_suns[at]
        if not np.isnan(lacking[at]):
            count, fit = count + 1, fit + (lacking[at] < threshold / 2)
            first, last = min(first, at), at
            if suns > p.STRING_WEAK_BRIGHTEST * most_suns:
                bright, low = bright + 1, low + (lacking[at] > threshold + offset_suns / suns)
    if count < p.FEWEST_HALF_HOURS:
        return
    median = quantile_of_known(lacking, 0.5, meters.sorting)
    spread = meters.sorting[3 * count // 4] - meters.sorting[count // 4]
    all_day = 5 * fit <= count and last - first >= 2 * p.FEWEST_HALF_HOURS
    even = spread < p.STRING_WEAK_EVEN
    if all_day and 2 * low > bright and (even or day.declared):
        weight = pace if even else pace * p.STRING_FAULT_DAYS / p.STRING_PATIENT_DAYS
        case.alike = day.declared
        daily.note_shown(case, string, meters.plant[0], median, weight)
    elif median < threshold or (low == 0 and most_suns > 2 * p.DULL_SUNS and not case.open):
        daily.note_sound(case, string)


def describe(case: WeakString, context: MeterContext) -> Description:
    than = "the strings in the same light" if case.alike else "it used to beside the other strings"
    return Description(
        Severity.FAULT,
        f"It gives {100 * case.lacking:.0f} % less current than {than}, in dull and bright light"
        f" alike, on {case.days} days so far.",
        {"current_lacking_pct": 100 * case.lacking, "days": case.days, "peers": context.peers},
        "Look for dirt, or for a cracked or covered module. If it is clean, check the inverter's"
        " reading with a clamp meter, then trace the string's I-V curve.",
        cost_against_peers(case, context),
    )
