"""What one poll of one unit has brought."""

from collections import defaultdict
from dataclasses import dataclass, field

from pvtriage.plant import Plant
from pvtriage.readings import InverterStatus

_MOST_STRING_CURRENT_A = 50  # the highest `isc_a` that a plant file may state


@dataclass
class Harvest:
    values: defaultdict[str, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))
    stopped: set[str] = field(default_factory=set)  # inverters that say that they feed nothing
    lacks: list[str] = field(default_factory=list)  # what was asked for in vain, with the cure
    # By device, what its current would be if its unsigned register had a sign.
    signed_currents_a: dict[str, float] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        """An inverter that says only that it has stopped is asleep, as one that says nothing."""
        return not any(
            values.keys() - {"status"} if device in self.stopped else values
            for device, values in self.values.items()
        )

    def note_status(self, inverter: str, status: InverterStatus) -> None:
        self.values[inverter]["status"] = float(status)
        if status in (InverterStatus.RUNNING, InverterStatus.LIMITED):
            self.stopped.discard(inverter)  # a register overrides SunSpec
        else:
            self.stopped.add(inverter)

    def restore_backward_currents(self, plant: Plant) -> None:
        """In an unsigned register, -8 A may read as 647 A, which no string can carry."""
        for string in plant.strings:
            signed_a = self.signed_currents_a.get(string.id, 0)
            if -_MOST_STRING_CURRENT_A < signed_a < 0:
                values = self.values[string.id]
                if values.get("current_a", 0) > _MOST_STRING_CURRENT_A:
                    values["current_a"] = signed_a
