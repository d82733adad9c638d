"""A module against the sound ones of its string. They carry one current, so sound ones agree."""

import math

import numpy as np

from pvtriage.arrays import Floats
from pvtriage.jit import subkernel
from pvtriage_gateway.core.alignment import Window
from pvtriage_gateway.rules import parameters as p
from pvtriage_gateway.rules.observe.samples import ModuleSample, StringSample
from pvtriage_gateway.rules.observe.site import Spec
from pvtriage_gateway.rules.statistics import insert_sorted, median_of_sorted
from pvtriage_gateway.rules.tables import Table


@subkernel
def take_readings(
    string: StringSample, spec: Spec, modules: Table[ModuleSample], window: Window, row: int
) -> int:
    """Returns how many modules were heard."""
    heard, voltage_v, box_c = window.heard[row], window.voltage_v[row], window.jb_temp_c[row]
    count, moved, string.measured = 0, 0, 0
    for at in range(spec.first, spec.end):
        module = modules[at]
        module.heard = heard[at]
        module.measured = voltage_v[at] < p.HIGHEST_OF_VOC * spec.voc_v and not module.stuck
        if module.heard:
            count += 1
            voltage_moved = abs(voltage_v[at] - module.voltage_v) > 0
            box_moved = abs(box_c[at] - module.box_c) > 0
            moved += voltage_moved
            module.probed |= not np.isnan(box_c[at])
            module.same_voltages = 0 if voltage_moved else module.same_voltages + 1
            module.same_boxes = 0 if box_moved else module.same_boxes + module.probed
            module.voltage_v, module.box_c = voltage_v[at], box_c[at]
        string.measured += module.measured
    string.moving = 2 * moved >= count > 1
    return count


@subkernel
def _best_sound_v(string: StringSample, spec: Spec, modules: Table[ModuleSample]) -> float:
    """Faults only lower a voltage, so the best is sound, unless it is a wild value."""
    top, top_v, second_v = -1, 0.0, 0.0
    for at in range(spec.first, spec.end):
        module = modules[at]
        # Parallel strings can hold the voltage across a break above any that a module makes.
        broken = spec.shares_mppt and module.lost_share > 0 and not string.loaded
        voltage_v = module.voltage_v if module.measured and not broken else 0.0
        second_v = max(second_v, min(voltage_v, top_v))
        if voltage_v > top_v:
            top, top_v = at, voltage_v
    alone = string.measured > 1 and second_v < (1 - p.AGREEING) * top_v
    stayed, string.lone_top = string.lone_top == top, top if alone else -1
    # Among many, one that is only somewhat above the rest has a meter that reads high.
    believed = stayed and (string.measured < 5 or second_v < 0.8 * top_v)
    return top_v if not alone or (believed and top_v < 1.05 * string.voc_v) else second_v


@subkernel
def find_references(
    string: StringSample, spec: Spec, modules: Table[ModuleSample], scratch: Floats
) -> None:
    """The voltage of a sound module of this string, and the temperature of a sound box."""
    best_v = _best_sound_v(string, spec, modules)
    agreeing, agreeing_v, total_v, counted, boxes = 0, 0.0, 0.0, 0, 0
    for at in range(spec.first, spec.end):
        module = modules[at]
        counted += module.measured or module.absent
        if not module.measured:
            continue
        total_v += module.voltage_v
        if abs(module.voltage_v - best_v) <= p.AGREEING * best_v:
            agreeing, agreeing_v = agreeing + 1, agreeing_v + module.voltage_v
        # A bypassed module's box is warm, and a shaded one's cool.
        sound = module.voltage_v > 0.85 * best_v and not module.hot
        if sound and abs(module.box_c - p.PROBE_POWER_ON_C) > 0:
            boxes = insert_sorted(scratch, boxes, module.box_c)
    if best_v <= 0:
        string.measured = 0
        return
    string.reference_v, string.mean_v = agreeing_v / agreeing, total_v / counted
    if boxes:
        string.box_c = scratch[0] if boxes == 2 else median_of_sorted(scratch, boxes)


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
def _explain_shortfall(module: ModuleSample, string: StringSample, spec: Spec) -> bool:
    """Returns whether the module might be fit all the same."""
    if module.lost_share == 1:
        return True
    shortfall = module.shortfall / (1 - module.lost_share)  # of what is left of the module
    module.steps = steps_in(module.shortfall, spec.diodes)
    unused = math.exp(-shortfall * string.reference_v / spec.thermal_v)
    module.current_deficit = string.headroom * (1 - unused)
    warm = module.heat_c > p.WARM_C
    # A bad joint drops a volt, and what is left of a broken module need not match its share.
    excused = module.lost_share > 0 or module.hot or warm
    below = shortfall > p.AGREEING * (2.5 if excused else 1)
    string.stray_modules += below and not (module.steps or module.weak or module.leaky)
    weak = below and module.current_deficit > spec.weak_current and not string.dragged
    bypassed = module.steps > 0 and module.steady and (warm or not string.dragged)
    module.low = string.producing and (weak or bypassed)
    return shortfall < 2 * p.AGREEING and module.current_deficit < 0.75 * spec.weak_current


@subkernel
def _compare_voltage(module: ModuleSample, string: StringSample, spec: Spec) -> None:
    deficit = 1 - module.voltage_v / string.reference_v
    module.steady, module.deficit = abs(deficit - module.deficit) < p.STEADY, deficit
    module.shortfall = deficit - module.lost_share
    module.steps, module.current_deficit = 0, 0.0
    module.fallen_samples = module.fallen_samples + 1 if module.shortfall > p.FALLEN else 0
    fit = module.shortfall < p.AGREEING * 0.6 or _explain_shortfall(module, string, spec)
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
def compare(module: ModuleSample, string: StringSample, spec: Spec) -> None:
    was_low, module.low, module.heat_c = module.low, False, np.nan
    if module.heard:
        module.heard_s, module.silent_min, module.absent = string.time_s, 0.0, False
        _compare_box(module, string)
        if module.measured:
            _compare_voltage(module, string, spec)
        sensing = module.measured and module.same_voltages < 2 and module.same_boxes < 10
        cool = not module.heat_c > p.WARM_C - 1
        module.plain = sensing and cool and module.shortfall < p.AGREEING
    else:
        module.silent_min += string.minutes
        module.absent = module.silent_min >= spec.absent_min
        module.low = module.absent and string.producing and not string.dragged
        module.plain = not module.absent
    if module.low and was_low:
        module.fit_min = 0.0
    if string.twilight or string.twilight_over:
        _watch_twilight(module, string)
