"""Potential-induced degradation: leakage that grows toward a string's negative end.

A leak takes a fixed current, so it shows most where there is least: at open circuit in twilight,
when shade and weak modules look sound.
"""

import numpy as np

from pvtriage.arrays import Bools
from pvtriage.findings import Severity
from pvtriage.jit import subkernel
from pvtriage_gateway.core.ledger import Description
from pvtriage_gateway.rules import costs
from pvtriage_gateway.rules import parameters as p
from pvtriage_gateway.rules.costs import CostedCase, NodeContext
from pvtriage_gateway.rules.lifecycle import clear_case, open_case
from pvtriage_gateway.rules.mppt import Harm
from pvtriage_gateway.rules.observe.samples import ModuleSample, StringSample
from pvtriage_gateway.rules.observe.site import Spec
from pvtriage_gateway.rules.tables import Table


class Pid(CostedCase):
    reach: int  # modules from the negative end
    twilights: int
    sound_twilights: int
    leaky_modules: int
    worst_deficit: float
    headroom_wh: float  # the offered energy times the share of current that the string left
    worst_lacking_wh: float  # the part of `lacking_wh` that its worst module has


@subkernel
def _leak(module: ModuleSample) -> float:
    """The share of its voltage that the module lacked in twilight, beyond lost substrings."""
    return module.twilight_deficit - module.lost_share


@subkernel
def _find_reach(case: Pid, modules: Table[ModuleSample], has_node: Bools, spec: Spec) -> int:
    """How many modules from the negative end the leaks reach; 0 if they do not start there."""
    reach, leaks, sound, worst, heard = 0, 0, 0, 0.0, False
    for at in range(spec.first, spec.end):
        module = modules[at]
        if not has_node[at] or module.stuck or module.stepping or np.isnan(_leak(module)):
            continue
        if _leak(module) > spec.leak:
            reach, leaks, worst = at - spec.first + 1, leaks + 1, max(worst, _leak(module))
            heard |= module.twilight_deficit < 1
        else:
            sound += 1
            if sound > leaks or sound > 2:
                break
    if leaks == 0 or not (heard or case.reach):  # nodes that were never heard may just be dead
        return 0
    if sound == 0 or 2 * (reach - leaks) > spec.end - spec.first:  # not at one end
        return 0
    case.leaky_modules, case.worst_deficit = leaks, worst
    return reach


@subkernel
def _review(
    case: Pid, modules: Table[ModuleSample], has_node: Bools, string: StringSample, spec: Spec
) -> None:
    reach = _find_reach(case, modules, has_node, spec)
    if reach == 0:
        case.twilights, case.sound_twilights = 0, case.sound_twilights + 1
        if case.sound_twilights >= (p.PID_RECOVERED_TWILIGHTS if case.open else 2):
            clear_case(case, string)
            case.reach = 0
    else:
        if case.reach == 0:
            costs.begin(case, string)
            case.worst_lacking_wh = case.headroom_wh = 0.0
        case.twilights, case.sound_twilights = case.twilights + 1, 0
        case.reach = max(case.reach, reach)
    # The next few leak too little to show at open circuit, yet enough to drop in weak light.
    end = spec.first + case.reach + (1 + case.reach // 3 if case.reach else 0)
    for at in range(spec.first, spec.end):
        modules[at].leaky = at < end
    string.leaking = case.reach > 0
    several = case.leaky_modules > 1 or spec.nodes <= p.PID_FEW_NODES
    costly = case.worst_lacking_wh > p.PID_COSTLY * case.exposed_wh
    if case.twilights >= p.PID_TWILIGHTS and several and costly:
        open_case(case, string)
    string.has_pid = case.open


@subkernel
def step(
    case: Pid, modules: Table[ModuleSample], has_node: Bools, string: StringSample, spec: Spec
) -> None:
    if string.twilight_over and string.time_s >= string.snow_until_s:
        _review(case, modules, has_node, string, spec)
    if case.reach and string.producing:
        total, worst = 0.0, 0.0
        for at in range(spec.first, spec.end):
            if modules[at].leaky:
                share = 1.0 if modules[at].absent else max(modules[at].shortfall, 0.0)
                total, worst = total + share, max(worst, share)
        case.exposed_wh += string.offered_wh
        case.lacking_wh += string.offered_wh * total
        case.headroom_wh += string.offered_wh * string.headroom
        case.worst_lacking_wh += string.offered_wh * worst


def harm(case: Pid) -> Harm:
    """Its worst module sets the string's current; the others only lack their voltage."""
    if not case.exposed_wh:
        return Harm()
    worst = case.worst_lacking_wh / case.exposed_wh
    return Harm(costs.lacking(case) - worst, min(case.headroom_wh / case.exposed_wh, 0.9))


def describe(case: Pid, context: NodeContext) -> Description:
    lacking_pct = 100 * case.worst_deficit
    worst = "too low to feed its node" if lacking_pct >= 100 else f"{lacking_pct:.0f} % low"
    modules = "The module" if case.leaky_modules == 1 else f"{case.leaky_modules} modules"
    return Description(
        Severity.FAULT,
        f"{modules} at the negative end lost voltage at open circuit in twilight, the worst being"
        f" {worst}: they leak, as with potential-induced degradation.",
        {"leaky_modules": case.leaky_modules, "worst_twilight_deficit_pct": lacking_pct},
        "Confirm by electroluminescence or a dark I-V curve of the first module. Check the"
        " earthing; a reverse bias at night can undo much of the loss.",
        costs.in_series(case, harm(case), context),
    )
