"""What physics let show of each fault, which decides what a diagnosis can be asked to find."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from pvtriage.arrays import Bools, Ints
from pvtriage.findings import Kind
from pvtriage_sim.faults import Fault
from pvtriage_sim.light import during, shadow_wm2
from pvtriage_sim.measurements import NO_NODE, Instruments
from pvtriage_sim.plant_state import PlantState, StringState
from pvtriage_sim.scenario import Scenario

_TELLING_SHADOW = 0.1  # of the light: less does not make a diode conduct at the string's peak
_OVERHEATED_C = 80.0  # J. Korean Solar Energy Soc. 38(3), 2018: no healthy box passed 70 °C
_TELLING_WM2 = 150.0  # in less light, a meter's offset is as large as most faults of a string
_TELLING_BACKFEED_A = 1.0

_LOWERS_VOLTAGE_ALL_DAY = (Kind.BYPASS_DIODE_SHORT, Kind.SUBSTRING_OPEN, Kind.MISMATCH)
_HEATS_A_BOX = (Kind.SHADING, *_LOWERS_VOLTAGE_ALL_DAY)
_SHOWS_AS_HEAT = (Kind.JUNCTION_BOX_HOT, Kind.BYPASS_DIODE_OPEN)  # or as the want of it
_NEEDS_NO_LOAD = (Kind.BYPASS_DIODE_SHORT, Kind.SUBSTRING_OPEN, Kind.SENSOR_FAULTY)


@dataclass
class Evidence:
    """Counts of instants, by the fault's index in the scenario."""

    shown: Counter[int] = field(default_factory=Counter)
    overheated: Counter[int] = field(default_factory=Counter)
    starved: Counter[int] = field(default_factory=Counter)  # its node had light, and no power
    backfed: Counter[int] = field(default_factory=Counter)

    def add(self, other: "Evidence") -> None:
        self.shown += other.shown
        self.overheated += other.overheated
        self.starved += other.starved
        self.backfed += other.backfed


def by_meters(scenario: Scenario, fault: Fault) -> bool:
    """Whether only the inverter's meters can show it."""
    struck = (m for s in scenario.plant.strings if fault.touches(s) for m in s.modules)
    return scenario.meters_read is not None and scenario.plant.watched.isdisjoint(struck)


def gather_evidence(
    scenario: Scenario, seed: int, state: PlantState, span_s: tuple[int, int]
) -> Evidence:
    evidence, instruments = Evidence(), Instruments(scenario, seed)
    for string_state in state.strings:
        faults = {i: f for i, f in enumerate(scenario.faults) if f.touches(string_state.string)}
        if not faults:
            continue
        fitted = instruments.fitted(string_state, state.time_s) != NO_NODE
        view = _View(scenario, string_state, state.time_s, fitted, list(faults.values()))
        for index, fault in faults.items():
            rows = during(span_s, state.time_s) & view.active(fault)
            evidence.shown[index] += int(np.sum(rows & view.shows(fault)))
            evidence.backfed[index] += int(np.sum(rows & view.backfed()))
            if fault.device in string_state.string.modules:
                evidence.overheated[index] += int(np.sum(rows & view.overheats(fault)))
                evidence.starved[index] += int(np.sum(rows & view.starves(fault)))
    return evidence


@dataclass
class _View:
    """One string. Each answer is by instant."""

    scenario: Scenario
    state: StringState
    time_s: Ints
    fitted: Bools  # and by module
    faults: list[Fault]

    def active(self, fault: Fault) -> Bools:
        return during(fault.span_s(self.scenario.plant), self.time_s)

    def shows(self, fault: Fault) -> Bools:
        if fault.device not in self.state.string.modules:
            return self._string_shows(fault)
        module = self._module(fault)
        powered = self.fitted[:, module] & self.state.feeds_node[:, module]
        if fault.kind is Kind.SENSOR_SILENT:
            return powered
        if self.state.string.optimisers and fault.kind in _SHOWS_AS_HEAT:
            return np.zeros_like(powered)
        alive = self.fitted[:, module] & ~self._any(Kind.SENSOR_SILENT, fault.device)
        if fault.kind is Kind.SHADING:  # silence at certain sun positions shows it too
            return alive & self.state.loaded & self._darkens(fault)
        if fault.kind is Kind.BYPASS_DIODE_OPEN:
            return alive & self.state.loaded & self._shade_over(fault)
        if fault.kind in _NEEDS_NO_LOAD and not fault.one_half:
            return alive & powered
        probed = (
            fault.kind is not Kind.JUNCTION_BOX_HOT or fault.box <= self.state.string.probed_boxes
        )
        return alive & powered & self.state.loaded & probed

    def overheats(self, fault: Fault) -> Bools:
        probed_c = self.state.box_temp_c[:, self._module(fault), : self.state.string.probed_boxes]
        heats = fault.kind in _HEATS_A_BOX and not self.state.string.optimisers
        return np.asarray((probed_c >= _OVERHEATED_C).any(axis=1) & heats)

    def starves(self, fault: Fault) -> Bools:
        module = self._module(fault)
        unfed = self.fitted[:, module] & self.state.loaded & ~self.state.feeds_node[:, module]
        return unfed & (fault.kind in _LOWERS_VOLTAGE_ALL_DAY)

    def backfed(self) -> Bools:
        return self.state.current_a < -_TELLING_BACKFEED_A

    def _meters_show(self, fault: Fault) -> Bools:
        if fault.kind is Kind.STRING_BACKFEED:
            return self.backfed()
        bright = self.state.plane.poa_wm2 > _TELLING_WM2
        if fault.kind in (Kind.STRING_OPEN, Kind.INVERTER_OFF):
            return bright
        needs_beam = fault.kind in (Kind.SHADING, Kind.MOUNT_STUCK)
        beam = shadow_wm2(fault, self.state.plane) > _TELLING_WM2
        return self.state.loaded & (beam if needs_beam else bright)

    def _string_shows(self, fault: Fault) -> Bools:
        heard = np.asarray((self.fitted & self.state.feeds_node).any(axis=1))
        if fault.kind is Kind.PID:
            return heard
        if by_meters(self.scenario, fault):
            return self._meters_show(fault)
        if fault.kind not in (Kind.STRING_OPEN, Kind.INVERTER_OFF):
            return heard & (self.scenario.meters_read is not None) & self._meters_show(fault)
        sunlit = self.state.feeds_node.any(axis=1)
        return np.asarray(heard | (sunlit & self.scenario.sensors.current))

    def _module(self, fault: Fault) -> int:
        return self.state.string.modules.index(fault.device)

    def _any(self, kind: Kind, device: str) -> Bools:
        active = [self.active(f) for f in self.faults if (f.kind, f.device) == (kind, device)]
        return self._union(active)

    def _darkens(self, shading: Fault) -> Bools:
        plane = self.state.plane
        return shadow_wm2(shading, plane) > _TELLING_SHADOW * plane.poa_wm2

    def _shade_over(self, diode: Fault) -> Bools:
        return self._union(
            [
                self.active(fault) & self._darkens(fault)
                for fault in self.faults
                if (fault.kind, fault.device) == (Kind.SHADING, diode.device)
                and set(fault.substrings) & set(diode.substrings)
            ]
        )

    def _union(self, masks: list[Bools]) -> Bools:
        return np.asarray(np.any([np.zeros(len(self.time_s), np.bool_), *masks], axis=0))
