"""A poll at each tick, and what silence means by day and by night."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import TYPE_CHECKING

import numpy as np

from pvtriage.plant import Plant
from pvtriage.plant.sources.modbus import ModbusSettings, Table
from pvtriage.readings import Measurement
from pvtriage.sun import sun_direction
from pvtriage_gateway.sources.modbus.troubles import GarbledError, UnitError, UnreachableError
from pvtriage_gateway.sources.modbus.unit import UnitReader
from pvtriage_gateway.sources.modbus.words import Words
from pvtriage_gateway.sources.seam import AWAKE_ABOVE_DEG, Outlet, SourceError

if TYPE_CHECKING:
    from pvtriage_gateway.sources.modbus.line import Line


class _StoppedError(Exception):
    """Ends a poll between two requests."""


def _sun_elevation_deg(plant: Plant, time_s: int) -> float:
    sun = sun_direction(np.array([time_s]), plant.latitude, plant.longitude)
    return float(sun.elevation_deg[0])


class ModbusSource:
    def __init__(self, settings: ModbusSettings) -> None:
        self._settings = settings
        self._units = [UnitReader(unit) for unit in settings.units]  # the longest waiting first
        self._troubles: dict[int, UnitError] = {}  # of the units that gave nothing when last asked

    def run(self, outlet: Outlet) -> None:
        from pvtriage_gateway.sources.modbus.line import Line

        with closing(Line(self._settings)) as line, suppress(_StoppedError):
            while not outlet.stopping.is_set():
                period_s = self._period_s(outlet.plant)
                for tick_s in outlet.ticks(period_s):
                    if period_s != self._period_s(outlet.plant):
                        break
                    self._poll(line, outlet, tick_s)

    def _period_s(self, plant: Plant) -> int:
        return self._settings.period_s or plant.sampling.period_s

    def _poll(self, line: "Line", outlet: Outlet, tick_s: int) -> None:
        """The units that answer come first, so the others' time-outs use only what is left."""
        sun_deg = _sun_elevation_deg(outlet.plant, tick_s)
        answering = [unit for unit in self._units if unit.id not in self._troubles]
        silent = [unit for unit in self._units if unit.id in self._troubles]
        try:
            if self._read(answering, line, outlet, tick_s, sun_deg) and silent:
                self._read(silent, line, outlet, tick_s, sun_deg)
        except UnreachableError as error:
            self._troubles = {unit.id: error for unit in self._units}
        self._report(outlet, may_sleep=sun_deg < AWAKE_ABOVE_DEG)

    def _read(
        self, units: Sequence[UnitReader], line: "Line", outlet: Outlet, tick_s: int, sun_deg: float
    ) -> bool:
        """Whether the period was long enough for all of them."""
        values: defaultdict[str, dict[str, float]] = defaultdict(dict)  # a device has one row
        end_s = tick_s + self._period_s(outlet.plant)
        try:
            for asked, unit in enumerate(units):
                if asked and outlet.now_s() >= end_s:
                    if unit.id not in self._troubles:
                        why = "a period ended before all units were read. Raise `period_s`."
                        outlet.reject("late_polls", why)
                    return False
                for device, given in self._ask(unit, line, outlet, tick_s, sun_deg).items():
                    values[device] |= given
        finally:
            if rows := [Measurement(name, tick_s, row) for name, row in values.items() if row]:
                outlet.put(rows)
        return True

    def _ask(
        self, unit: UnitReader, line: "Line", outlet: Outlet, tick_s: int, sun_deg: float
    ) -> dict[str, dict[str, float]]:
        def read(table: Table, address: int, count: int) -> Words:
            if outlet.stopping.is_set():
                raise _StoppedError
            return line.read(unit.id, table, address, count)

        self._units = [*(other for other in self._units if other is not unit), unit]
        try:
            harvest = unit.poll(read, tick_s, sun_is_up=sun_deg > 0)
        except UnreachableError:
            raise
        except UnitError as error:
            self._troubles[unit.id] = error
            return {}
        self._troubles.pop(unit.id, None)
        harvest.restore_backward_currents(outlet.plant)
        if harvest.lacks and sun_deg >= AWAKE_ABOVE_DEG:
            outlet.reject("incomplete", f"unit {unit.id} {harvest.lacks[0]}")
        return harvest.values

    def _report(self, outlet: Outlet, may_sleep: bool) -> None:
        faults = []
        for unit_id, error in sorted(self._troubles.items()):
            if may_sleep and not isinstance(error, GarbledError):
                outlet.skip(
                    "asleep", f"the sun is low, so unit {unit_id} may be asleep: it {error}"
                )
            else:
                faults.append(f"unit {unit_id} {error}")
        if faults and len(self._troubles) == len(self._units):
            raise SourceError(faults[0])
        for fault in faults:
            outlet.reject("failed_units", fault)
        outlet.connected()
