"""What a sound module of a string shows. They carry one current, so sound ones agree."""

import numpy as np

from pvtriage.arrays import Bools, Floats
from pvtriage.jit import subkernel
from pvtriage_gateway.rules import parameters as p
from pvtriage_gateway.rules.observe.samples import ModuleSample, StringSample
from pvtriage_gateway.rules.observe.site import Spec
from pvtriage_gateway.rules.statistics import insert_sorted, median_of_sorted
from pvtriage_gateway.rules.tables import Table


@subkernel
def take_readings(
    string: StringSample,
    spec: Spec,
    modules: Table[ModuleSample],
    heard: Bools,
    voltage_v: Floats,
    box_c: Floats,
) -> int:
    """Returns how many modules were heard."""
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
        if (
            module.voltage_v > 0.85 * best_v
            and not module.hot
            and abs(module.box_c - p.PROBE_POWER_ON_C) > 0
        ):
            boxes = insert_sorted(scratch, boxes, module.box_c)
    if best_v <= 0:
        string.measured = 0
        return
    string.reference_v, string.mean_v = agreeing_v / agreeing, total_v / counted
    if boxes:
        string.box_c = scratch[0] if boxes == 2 else median_of_sorted(scratch, boxes)
