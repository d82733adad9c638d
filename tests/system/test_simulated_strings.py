"""A simulated plant without nodes, live through the plain JSON source."""

import pytest

from pvtriage.readings import Readings
from pvtriage_sim.scenario import load_scenario
from pvtriage_sim.simulation import Simulation
from tests.programs import ROOT


@pytest.fixture
def pvtriage_scenario():
    scenario = load_scenario(ROOT / "examples" / "strings-scenario.toml")
    return scenario.replace(start=scenario.start.replace(hour=10), faults=())


def test_every_reading_is_stored_and_an_injected_fault_is_found(pvtriage_stack, pvtriage_scenario):
    stack, plant = pvtriage_stack, pvtriage_scenario.plant
    stack.advance(hours=1)
    sent = Readings.join(list(Simulation(pvtriage_scenario).readings(int(stack.now.timestamp()))))
    sent = sent.take(sent.device == plant.devices.index("INV1-3"))
    span = {"start": "2025-06-16T10:00:00+02:00", "end": "2025-06-16T11:00:00+02:00"}
    (stored,) = stack.get("series", device="INV1-3", channel="current_a", **span)["series"]
    assert stored["mean"] == pytest.approx(sent.values["current_a"])

    stack.inject("INV2", "inverter_off")
    stack.advance(hours=2)
    assert [(f["device"], f["kind"]) for f in stack.findings()] == [("INV2", "inverter_off")]
    assert "WARNING" not in stack.log()
