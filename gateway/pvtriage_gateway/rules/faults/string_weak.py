"""A weak string: less current than its peers, by the same share in any light and at any hour.

A meter's offset takes the same amperes in any light, and shade takes much at some hours and nothing
at others. A limit raises the voltage, so only half hours at the peak count.
"""

import numpy as np

from pvtriage.findings import Severity
from pvtriage.jit import subkernel
from pvtriage_gateway.core.ledger import Description
from pvtriage_gateway.rules import parameters as p
from pvtriage_gateway.rules.faults import daily
from pvtriage_gateway.rules.observe.meters.day import threshold_factor
from pvtriage_gateway.rules.observe.meters.samples import HALF_HOURS, Meters
from pvtriage_gateway.rules.statistics import insert_sorted
from pvtriage_gateway.rules.string_costs import MeterContext, cost_against_peers


class WeakString(daily.DailyCase):
    alike: bool  # its peers face the same way


@subkernel
def step(case: WeakString, meters: Meters, row: int, pace: float) -> None:
    """`pace` is what a day counts for."""
    string, day, ratios = meters.strings[row], meters.days[row], meters.sorting
    threshold = p.STRING_WEAK * threshold_factor(day)
    count, low, fit, first, last = 0, 0, 0, HALF_HOURS, 0
    for at in range(HALF_HOURS):
        suns, lacking = day.expected_suns[at], 1 - day.current_ratio[at]
        # With no declared peer, only a change from its own past can be told.
        by_shape = not day.alike and meters.plant[0].clearness[at] > p.CLEAR
        known = day.declared or by_shape or string.days_beside_others >= p.SETTLING_DAYS
        if known and day.at_peak[at] and suns > p.STRING_LIT_SUNS and not np.isnan(lacking):
            count = insert_sorted(ratios, count, 1 - lacking)
            low += lacking > threshold + p.METER_NO_SUNS / suns
            fit += lacking < threshold / 2
            first, last = min(first, at), at
    if count < p.FEWEST_HALF_HOURS:
        return
    if low >= p.FEWEST_HALF_HOURS and 5 * fit <= count and last - first >= 2 * p.FEWEST_HALF_HOURS:
        spread = ratios[3 * count // 4] - ratios[count // 4]
        even = spread < p.STRING_WEAK_EVEN * threshold_factor(day)
        weight = pace if even else pace * p.STRING_FAULT_DAYS / p.STRING_PATIENT_DAYS
        case.alike = day.declared
        daily.note_shown(case, string, meters.plant[0], 1 - ratios[count // 2], weight)
    elif 1 - ratios[count // 2] < threshold:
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
