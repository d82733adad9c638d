"""One unit's values, and the power of an inverter that has stopped."""

from pvtriage.plant.sources.modbus import Unit
from pvtriage_gateway.sources.modbus import chain, sunspec
from pvtriage_gateway.sources.modbus.harvest import Harvest
from pvtriage_gateway.sources.modbus.register_map import RegisterMap
from pvtriage_gateway.sources.modbus.troubles import RefusedError, UnitError
from pvtriage_gateway.sources.modbus.words import Read

# An inverter that is still waking may show only some of its models.
_CHAIN_LIFE_S = 900
_POWERS = ("ac_power_w", "dc_power_w")


class UnitReader:
    def __init__(self, unit: Unit) -> None:
        self.id, self._unit = unit.id, unit
        self._map = RegisterMap(unit.registers)
        self._headers: list[chain.Header] = []
        self._found_s = 0
        self._powers_given: dict[str, list[str]] = {}  # by each inverter, when it last ran

    def poll(self, read: Read, time_s: int, sun_is_up: bool) -> Harvest:
        """Raises UnitError if the unit gives no value at all."""
        harvest = Harvest()
        if self._unit.speaks_sunspec:
            self._read_sunspec(read, time_s, harvest)
        self._map.read(read, harvest)
        self._note_powers(harvest)
        if sun_is_up:
            self._fill_outages(harvest)
        if harvest.is_empty:
            self._headers = []
            nothing = "marks all its values as missing. Is it running, and is its `id` right?"
            raise UnitError(next(iter(harvest.lacks), nothing))
        return harvest

    def _read_sunspec(self, read: Read, time_s: int, harvest: Harvest) -> None:
        headers, self._headers = self._headers, []  # any failure forgets them
        if not headers or abs(time_s - self._found_s) >= _CHAIN_LIFE_S:
            headers, self._found_s = chain.find_models(read, self._unit.sunspec_address), time_s
        try:
            self._read_models(read, headers, harvest)
        except chain.MovedError:
            headers = chain.find_models(read, self._unit.sunspec_address)
            self._read_models(read, headers, harvest)
        self._headers = [] if harvest.lacks else headers

    def _read_models(self, read: Read, headers: list[chain.Header], harvest: Harvest) -> None:
        wanted, blocks = sunspec.wanted_models(self._unit), []
        for header in (header for header in headers if header.id in wanted):
            try:
                blocks.append(chain.fetch(read, header))
            except RefusedError:
                harvest.lacks.append(f"refuses its own model {header.id}. List its `registers`.")
                blocks.append(chain.unknown(header))
        sunspec.interpret(blocks, self._unit, harvest)

    def _note_powers(self, harvest: Harvest) -> None:
        for device, values in harvest.values.items():
            if device not in harvest.stopped and any(values.get(name, 0) > 0 for name in _POWERS):
                self._powers_given[device] = [name for name in _POWERS if name in values]

    def _fill_outages(self, harvest: Harvest) -> None:
        """To say that it has stopped is to say that no power flows.

        The loss accounts would leave that time out as a gap, unless each power that they know
        of this inverter is there. Its voltages and its strings' currents stay unknown.
        """
        for inverter in harvest.stopped:
            for name in self._powers_given.get(inverter, _POWERS):
                harvest.values[inverter].setdefault(name, 0.0)
