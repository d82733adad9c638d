"""Plants that are read through their inverters' own meters."""

import numpy as np
import pytest
from pydantic import ValidationError

from pvtriage.readings import InverterStatus
from pvtriage_sim.random_strings import healthy_string_scenario, string_scenario
from pvtriage_sim.simulation import Simulation
from tests.plants import make_plant
from tests.sim.scenes import at, calm_scenario, fault, noon, tables

EXACT = {"current_gain_pct": 0, "voltage_gain_pct": 0, "offset_a": 0, "skew_s": 0}
PAIRED = {"mppt": "1"}
TURNING = {"mount": "single_axis", "tilt_deg": 0}
MIDDAY = {"start": at("12:00"), "end": at("15:00")}


def bare(*faults, strings=None, meters=EXACT, **keys):
    plant = make_plant("AB", 12, strings, has_nodes=False, sampling={"period_s": 300})
    return calm_scenario(*faults, plant=plant, meters=meters, **keys)


def ratios(table):
    """String A's voltage and current over B's."""
    return [(table[name]["A"] / table[name]["B"]).median() for name in ("voltage_v", "current_a")]


def truth(scenario, optional=False):
    return {(f.device, f.kind) for f in Simulation(scenario).truth() if f.optional == optional}


def test_strings_give_voltage_and_current_and_the_inverter_its_status():
    table = tables(bare(meters=None))
    assert set(table.columns.levels[1]) == {"A", "B", "INV1", "weather"}
    assert 0.8 < noon(table)["voltage_v"]["A"].mean() / (12 * 31.3) < 1
    assert 0.85 < noon(table)["current_a"]["A"].mean() / 8.8 < 1.1
    status = table["status"]["INV1"]
    assert (status.iloc[0], *set(noon(status))) == (InverterStatus.STANDBY, InverterStatus.RUNNING)


@pytest.mark.parametrize(
    ("kind", "keys", "voltage", "current"),
    [
        ("string_open", {}, 0, 0),
        ("string_weak", {"loss_pct": 20}, 1, 0.8),
        ("string_low_voltage", {"lost_substrings": 4}, 32 / 36, 1),
        ("string_rewired", {"modules": 18}, 1.5, 1),
        ("shading", {"reach_pct": 25}, 0.74, 1),
        ("sensor_faulty", {"stuck_a": 0}, 1, 0),
    ],
)
def test_a_fault_of_a_string_shows_in_its_readings_and_the_truth(kind, keys, voltage, current):
    scenario = bare(fault("A", kind, **keys))
    assert ratios(noon(tables(scenario))) == pytest.approx([voltage, current], abs=0.025)
    assert truth(scenario) == {("A", kind)}


def test_an_open_string_shows_the_voltage_of_its_partner():
    assert ratios(noon(tables(bare(fault("A", "string_open"), strings=PAIRED)))) == [1, 0]


def test_a_short_string_is_back_fed_only_while_the_inverter_stands():
    short = fault("A", "string_backfeed")
    assert truth(bare(short, strings=PAIRED)) == set()
    scenario = bare(short, fault("INV1", "inverter_off", start=at("12:00")), strings=PAIRED)
    table = tables(scenario)
    current_a = table["current_a"]
    assert current_a["A"].between_time("09:00", "11:55").min() > 3
    assert noon(current_a)["A"].max() < -5
    assert (noon(current_a)["A"] + noon(current_a)["B"]).abs().max() < 0.05
    assert set(noon(table)["status"]["INV1"]) == {InverterStatus.FAULT}
    assert truth(scenario) == {("A", "string_backfeed"), ("INV1", "inverter_off")}


def test_a_stuck_mount_matches_its_peer_only_when_that_passes_its_angle():
    scenario = bare(fault("A", "mount_stuck", stuck_deg=30), strings=TURNING)
    current_a = tables(scenario)["current_a"]
    share = current_a["A"] / current_a["B"]
    assert share.between_time("08:00", "09:00").max() < 0.3
    assert share.between_time("15:10", "15:30").mean() == pytest.approx(1, abs=0.02)
    assert truth(scenario) == {("A", "mount_stuck")}


@pytest.mark.parametrize(
    "keys",
    [
        {"conditions": [{"kind": "logger_gap", **MIDDAY}]},
        {"faults": [fault("INV1", "inverter_off", silent=True, start=at("12:00"))]},
    ],
)
def test_silence_leaves_no_rows(keys):
    table = tables(bare().replace(**keys)).drop(columns="weather", level=1)
    assert noon(table).isna().all(axis=None)
    assert table["current_a"]["A"].between_time("10:00", "11:55").count() == 24


def test_one_tracker_may_be_held_back_and_the_status_says_so_only_at_times():
    scenario = bare(conditions=[{"kind": "curtailment", "device": "A", "limit_pct": 30, **MIDDAY}])
    table = noon(tables(scenario))
    voltage, current = ratios(table)
    assert voltage > 1.1 > 0.45 > current
    assert set(table["status"]["INV1"]) == {InverterStatus.RUNNING, InverterStatus.LIMITED}
    assert truth(scenario) == set()


def test_a_pause_is_standby_and_a_meters_offset_leaves_the_pairs_sum():
    paused = noon(tables(bare(conditions=[{"kind": "pause", **MIDDAY}])))
    assert set(paused["status"]["INV1"]) == {InverterStatus.STANDBY}
    sound = bare(strings=PAIRED)
    shifted = sound.replace(conditions=[{"kind": "meter_offset", "device": "A", **MIDDAY}])
    change_a = noon(tables(shifted)["current_a"] - tables(sound)["current_a"]).mean()
    assert [change_a["A"], change_a["B"]] == pytest.approx([-1, 1], abs=0.01)


def test_coarse_meters_have_steps_and_a_floor():
    current_a = tables(bare(meters={"step_a": 0.1, "floor_a": 0.5}))["current_a"]["A"]
    assert np.allclose(current_a, current_a.round(1))
    assert current_a[current_a > 0].min() == 0.5


def test_inverters_that_sample_apart_differ_under_broken_cloud():
    scenario = bare(weather={"skies": ["broken"]})
    first, second = scenario.plant.strings
    apart = scenario.plant.replace(strings=[first, second.model_copy(update={"inverter": "INV2"})])

    def widest_gap_a(skew_s):
        table = tables(scenario.replace(plant=apart, meters=EXACT | {"skew_s": skew_s}))
        return (table["current_a"]["A"] - table["current_a"]["B"]).abs().max()

    assert widest_gap_a(0) < 0.5 < 2 < widest_gap_a(300)


def test_a_modules_fault_may_be_named_on_its_string_where_there_is_no_node():
    scenario = bare(fault("A03", "bypass_diode_short"))
    assert truth(scenario) == set()
    assert ("A", "string_low_voltage") in truth(scenario, optional=True)


def test_optimisers_report_in_a_plant_without_nodes():
    table = tables(bare(strings={"optimisers": True}))
    assert noon(table)["current_a"]["A01"].mean() > 7


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (fault("A", "mount_stuck"), "has no mount that turns"),
        (fault("A", "string_backfeed"), "no string in parallel"),
        (fault("A", "string_rewired"), "needs its new length"),
        (fault("A", "string_low_voltage", lost_substrings=36), "no substring left"),
        (fault("A", "sensor_faulty", stuck_v=3), "It takes stuck_a"),
        (fault("A01", "sensor_faulty", stuck_a=3), "It takes stuck_v"),
        (fault("A01", "string_weak"), "is not a string"),
    ],
)
def test_a_fault_that_the_plant_cannot_have_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        bare(given)


def test_random_plants_hold_every_kind_and_healthy_ones_only_shade():
    drawn = [string_scenario(seed).scenario for seed in range(40)]
    assert {f.kind for scenario in drawn for f in scenario.faults} == {
        *("string_open", "string_weak", "string_low_voltage", "string_backfeed", "string_rewired"),
        *("shading", "sensor_faulty", "mount_stuck", "inverter_off"),
    }
    assert drawn[7] == string_scenario(7).scenario
    healthy = [healthy_string_scenario(seed).scenario for seed in range(20)]
    assert {f.kind for scenario in healthy for f in scenario.faults} == {"shading"}
