"""One instant of a string with optimisers: its sound modules, its light, and each module's lack."""

import math

import numpy as np

from pvtriage.arrays import Floats
from pvtriage.jit import subkernel
from pvtriage_gateway.core.alignment import Window
from pvtriage_gateway.rules import parameters as p
from pvtriage_gateway.rules.observe import daylight
from pvtriage_gateway.rules.observe.daylight import Sky
from pvtriage_gateway.rules.observe.light import load_at
from pvtriage_gateway.rules.observe.peers import steps_in
from pvtriage_gateway.rules.observe.samples import ModuleSample, StringSample
from pvtriage_gateway.rules.observe.site import Spec
from pvtriage_gateway.rules.statistics import insert_sorted, median_of_known, median_of_sorted
from pvtriage_gateway.rules.tables import Table


@subkernel
def _take_readings(
    string: StringSample, spec: Spec, modules: Table[ModuleSample], window: Window, row: int
) -> int:
    """Returns how many modules were heard."""
    heard, moved, string.measured = 0, 0, 0
    for at in range(spec.first, spec.end):
        module = modules[at]
        module.heard, module.measured = window.heard[row, at], False
        if module.heard:
            voltage_v, current_a = window.voltage_v[row, at], window.current_a[row, at]
            heard, moved = heard + 1, moved + (abs(voltage_v - module.voltage_v) > 0)
            possible = 0 < voltage_v < p.HIGHEST_OF_VOC * spec.voc_v
            possible &= current_a < p.HIGHEST_OF_ISC * spec.isc_a
            module.voltage_v, module.current_a = voltage_v, current_a
            module.measured = possible and not module.stuck
            string.measured += module.measured
    string.moving = 2 * moved >= heard > 1
    return heard


@subkernel
def _sound_current_a(spec: Spec, modules: Table[ModuleSample], scratch: Floats) -> float:
    count = 0
    for at in range(spec.first, spec.end):
        if modules[at].measured:
            count = insert_sorted(scratch, count, max(modules[at].current_a, 0.0))
    return _median_of_best(scratch, count)


@subkernel
def _sound_voltage_v(
    string: StringSample, spec: Spec, modules: Table[ModuleSample], scratch: Floats
) -> float:
    """Of the modules in full light: one with a shaded part can stand above them."""
    count = 0
    for at in range(spec.first, spec.end):
        module = modules[at]
        unshaded = module.current_a >= p.OPTIMISER_UNSHADED * string.current_a
        if module.measured and (string.idle or unshaded):
            count = insert_sorted(scratch, count, module.voltage_v)
    return _median_of_best(scratch, count)


@subkernel
def _median_of_best(ordered: Floats, count: int) -> float:
    """Faults only lower a value, and may strike most of a string."""
    first = 0
    while ordered[first] < (1 - p.OPTIMISER_AGREEING) * ordered[count - 1]:
        first += 1
    return median_of_sorted(ordered[first:], count - first)


@subkernel
def _judge_light(string: StringSample, spec: Spec, before_a: float, diffuse_suns: float) -> None:
    string.suns, string.light_measured = string.current_a / spec.imp_a, True
    string.bright = string.suns > p.OPTIMISER_BRIGHT_SUNS
    # At open circuit the voltage goes with the logarithm of the light.
    voc_v = spec.voc_v * (1 + spec.voc_per_c * (string.box_c - 25))
    lit_v = voc_v + spec.thermal_v * math.log(p.OPTIMISER_LIT_SUNS)
    string.lit = string.bright or string.reference_v > lit_v
    string.twilight = string.idle and not string.lit
    within = min(p.OPTIMISER_REPORTS_WITHIN_MIN / string.minutes, 1.0)
    change_a = abs(string.current_a - before_a) * within
    string.steady = change_a <= p.OPTIMISER_STEADY * string.current_a
    load = load_at(string.reference_v, spec, string.suns, string.box_c)
    string.load = 0.0 if string.idle else load
    # A limit holds all to one current, which hides both a weak module and the light.
    string.loaded = string.producing = not string.load < p.OPTIMISER_PEAK_LOAD
    string.unsound = string.load > p.UNSOUND_LOAD
    clouded = string.producing and string.suns < p.OPTIMISER_DULL * string.clear_suns
    string.dull = clouded or string.clear_suns <= diffuse_suns  # or the sun is behind the plane
    string.offered_wh = string.reference_v * string.current_a * string.minutes / 60
    string.total_wh += string.offered_wh * string.producing


@subkernel
def _compare(module: ModuleSample, string: StringSample, spec: Spec) -> None:
    deficit = 1 - module.voltage_v / string.reference_v
    lacking = 0.0 if string.idle else 1 - module.current_a / string.current_a
    moved = max(abs(deficit - module.deficit), abs(lacking - module.current_deficit))
    module.steady = moved < p.OPTIMISER_STEADY
    module.deficit, module.current_deficit = deficit, lacking
    module.steps = steps_in(deficit, spec.diodes)
    left = (1 - deficit) * (1 - lacking) / (1 - module.weak_share)
    module.shortfall = 1 - module.lost_share - left
    if string.twilight:
        module.leaky = deficit - module.lost_share > p.OPTIMISER_LEAKY
    if string.bright and string.steady and module.steady:
        module.low = module.shortfall > max(p.OPTIMISER_LOW, p.OPTIMISER_LOW_SUNS / string.suns)
        string.buried_modules += 1 - lacking < p.OPTIMISER_BURIED
        if module.low:
            module.fit_min = 0.0
        elif module.shortfall < p.OPTIMISER_FIT and string.producing:
            module.fit_min += string.minutes


@subkernel
def observe(
    string: StringSample,
    spec: Spec,
    modules: Table[ModuleSample],
    window: Window,
    sky: Sky,
    row: int,
    scratch: Floats,
) -> None:
    heard = _take_readings(string, spec, modules, window, row)
    daylight.set_time(string, heard > 0, window.time_s[row], sky.solar_time_s[row], spec)
    daylight.set_sky(string, spec, sky, row)
    if string.measured:
        before_a, string.current_a = string.current_a, _sound_current_a(spec, modules, scratch)
        string.idle = string.current_a < p.OPTIMISER_NO_CURRENT * spec.isc_a
        string.reference_v = _sound_voltage_v(string, spec, modules, scratch)
        string.box_c = median_of_known(window.jb_temp_c[row], spec.first, spec.end, -1, scratch)
        daylight.follow_dawn(string)
        _judge_light(string, spec, before_a, sky.diffuse_suns[row])
    string.low_modules = string.buried_modules = 0
    for at in range(spec.first, spec.end):
        module = modules[at]
        module.low = False
        if module.measured:
            _compare(module, string, spec)
            string.low_modules += module.low
        elif string.measured and string.twilight and module.silent_min >= 2 * spec.period_min:
            module.leaky = True  # a leak can starve its optimiser until the light is good


@subkernel
def telling_current_a(string: StringSample, spec: Spec) -> float:
    """A sound module's current if the string plainly runs, 0 if it plainly could, else unknown."""
    if not string.measured:
        return np.nan
    if string.current_a >= p.RUNNING_CURRENT * spec.isc_a:
        return string.current_a
    return 0.0 if string.idle and string.lit else np.nan
