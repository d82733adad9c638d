"""A module against its string's references: the symptoms that the rules go by."""

import math

import numpy as np

from pvtriage.jit import subkernel
from pvtriage_gateway.rules import parameters as p
from pvtriage_gateway.rules.observe.samples import ModuleSample, StringSample
from pvtriage_gateway.rules.observe.site import Limits, Spec


@subkernel
def steps_in(share: float, diodes: int) -> int:
    """How many bypassed substrings take this share of the voltage; 0 if no number fits."""
    steps = int(share * diodes + 0.5)
    return steps if abs(share - steps / diodes) < min(p.STEP_TOLERANCE, 0.3 / diodes) else 0


@subkernel
def _compare_box(module: ModuleSample, string: StringSample) -> None:
    rise_c = np.nan if module.box_c == p.PROBE_POWER_ON_C else module.box_c - string.peers_c
    before_c, module.last_rise_c = module.last_rise_c, rise_c
    if np.isnan(rise_c + before_c):
        return
    # The lower of two samples, so that one wild value is no heat.
    heat_c = min(rise_c, before_c) - module.probe_offset_c
    module.heat_c = module.last_heat_c = max(heat_c, -2 * p.WARM_C)
    if string.twilight and string.waking:  # after a night, all boxes are equally cold
        module.probe_offset_c += 0.1 * min(max(heat_c, -2.0), 2.0)


@subkernel
def _explain_shortfall(
    module: ModuleSample, string: StringSample, spec: Spec, limits: Limits
) -> bool:
    """Returns whether the module might be fit all the same."""
    if module.lost_share == 1:
        return True
    shortfall = module.shortfall / (1 - module.lost_share)  # of what is left of the module
    module.steps = steps_in(module.shortfall, spec.diodes)
    unused = math.exp(-shortfall * string.reference_v / spec.thermal_v)
    module.current_deficit = string.headroom * (1 - unused)
    # A bad joint drops a volt, and what is left of a broken module need not match its share.
    excused = module.lost_share > 0 or module.hot or module.heat_c > p.WARM_C
    below = shortfall > p.AGREEING * (2.5 if excused else 1)
    string.stray_modules += below and not (module.steps or module.weak or module.leaky)
    weak = below and module.current_deficit > limits.weak_current and not string.dragged
    bypassed = (
        module.steps > 0 and module.steady and (module.heat_c > p.WARM_C or not string.dragged)
    )
    module.low = string.producing and (weak or bypassed)
    return shortfall < 2 * p.AGREEING and module.current_deficit < 0.75 * limits.weak_current


@subkernel
def _compare_voltage(
    module: ModuleSample, string: StringSample, spec: Spec, limits: Limits
) -> None:
    deficit = 1 - module.voltage_v / string.reference_v
    module.steady, module.deficit = abs(deficit - module.deficit) < p.STEADY, deficit
    module.shortfall = deficit - module.lost_share
    module.steps, module.current_deficit = 0, 0.0
    module.fallen_samples = module.fallen_samples + 1 if module.shortfall > p.FALLEN else 0
    fit = module.shortfall < p.AGREEING * 0.6 or _explain_shortfall(module, string, spec, limits)
    if fit and string.loaded:
        proof = 1.0 if string.load > 0.7 else 0.1  # a light load proves little
        module.fit_min += proof * string.minutes
        if abs(deficit) < p.STEP_TOLERANCE:
            module.baseline_min = min(module.baseline_min + string.minutes, p.BASELINE_MIN)
            module.baseline += (deficit - module.baseline) * string.minutes / module.baseline_min


@subkernel
def _watch_twilight(module: ModuleSample, string: StringSample) -> None:
    """Keep the deficit from the lowest sun of each twilight."""
    if string.twilight_over:
        if not np.isnan(module.coming_twilight_deficit):
            module.twilight_deficit = module.coming_twilight_deficit
            module.twilight_s = module.coming_twilight_s
        module.coming_twilight_deficit, module.dimmest_up = np.nan, 1.0
    if not string.twilight:
        return
    module.coming_twilight_s = string.time_s
    if module.measured and string.sun_up < module.dimmest_up:
        module.dimmest_up, module.coming_twilight_deficit = string.sun_up, module.deficit
    elif module.absent and module.dimmest_up == 1:
        module.coming_twilight_deficit = 1.0


@subkernel
def compare(module: ModuleSample, string: StringSample, spec: Spec, limits: Limits) -> None:
    was_low, module.low, module.heat_c = module.low, False, np.nan
    if module.heard:
        module.heard_s, module.silent_min, module.absent = string.time_s, 0.0, False
        _compare_box(module, string)
        if module.measured:
            _compare_voltage(module, string, spec, limits)
        sensing = module.measured and module.same_voltages < 2 and module.same_boxes < 10
        module.plain = (
            sensing and module.shortfall < p.AGREEING and not module.heat_c > p.WARM_C - 1
        )
    else:
        module.silent_min += string.minutes
        module.absent = module.silent_min >= limits.absent_min
        module.low = module.absent and string.producing and not string.dragged
        module.plain = not module.absent
    if module.low and was_low:
        module.fit_min = 0.0
    if string.twilight or string.twilight_over:
        _watch_twilight(module, string)
