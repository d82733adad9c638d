"""The path through real nodes and frames."""

import numpy as np
import pytest

from pvtriage.errors import InputError
from pvtriage.readings import Readings
from pvtriage_sim.simulation import Simulation
from pvtriage_wire import Beacon, Report, StreamDecoder
from tests.plants import make_plant
from tests.sim.scenes import at, calm_scenario, fault, make_scenario, time_s

SMALL = make_plant("A", 4)


def frames_until(simulation, until_s):
    return StreamDecoder().feed(b"".join(simulation.advance(until_s)))


def samples_in(frames, burst=False):
    """By node and time."""
    return {
        (frame.node, frame.time_s + n * frame.period_s): sample
        for frame in frames
        if isinstance(frame, Report) and frame.burst == burst
        for n, sample in enumerate(frame.samples)
    }


def test_the_line_has_every_minutes_beacon_and_the_traffic_tells_what_arrived():
    rough = {"lost_pct": 10, "corrupted_pct": 10, "duplicated_pct": 10, "noise_pct": 10}
    scenario = make_scenario(plant=SMALL, channel=rough)
    simulation, decoder = Simulation(scenario, record_samples=True), StreamDecoder()
    frames = decoder.feed(b"".join(simulation.advance(scenario.end_s)))

    beacons_s = []
    for frame in frames:
        if isinstance(frame, Beacon):
            beacons_s.append(frame.time_s)
        else:
            assert frame.time_s + (len(frame.samples) - 1) * frame.period_s == beacons_s[-1]
    assert beacons_s == list(range(scenario.start_s, scenario.end_s + 1, 60))

    traffic = simulation.traffic
    assert {(f"A{node:02}", t) for node, t in samples_in(frames)} == traffic.samples
    assert len(frames) - len(beacons_s) == traffic.intact + traffic.duplicated
    assert traffic.intact / traffic.sent == pytest.approx(0.8, abs=0.05)
    assert sum(decoder.errors.values()) > traffic.corrupted > 0


@pytest.mark.parametrize("sampling", [{}, {"period_s": 300, "batch_samples": 2}, {"period_s": 45}])
def test_direct_readings_are_those_that_the_nodes_deliver(sampling):
    scenario = make_scenario(
        fault("A01", "junction_box_hot", heat_w=9),
        fault("A02", "shading", substrings=[1, 2, 3], azimuth_deg=(120, 170)),
        plant=make_plant("A", 6, {"without_node": ["A06"]}, sampling=sampling),
        weather={"skies": ["broken"]},
    )
    simulation = Simulation(scenario, seed=3)
    sent = samples_in(frames_until(simulation, scenario.end_s))
    direct = Readings.join(list(simulation.readings()))
    keys = zip((direct.device + 1).tolist(), direct.time_s.tolist(), strict=True)
    rows = {key: row for row, key in enumerate(keys)}

    assert set(sent) <= set(rows)
    assert len(sent) > 0.99 * len(rows)  # only real nodes wait for a beacon after each boot
    assert {node for node, _ in rows} == {1, 2, 3, 4, 5}
    same = direct.take(np.array([rows[key] for key in sent]))
    voltage_v = [sample.voltage_mv / 1000 for sample in sent.values()]
    temp_c = [sample.temps_decic[0] / 10 for sample in sent.values()]
    assert same.channel("voltage_v") == pytest.approx(voltage_v, abs=0.0021)
    assert same.channel("jb_temp_c") == pytest.approx(temp_c, abs=1e-9)


def test_the_bytes_depend_on_the_seed_and_not_on_how_the_clock_is_advanced():
    scenario = make_scenario(plant=SMALL, start=at("11:00"))
    end_s = time_s("12:00")
    whole = b"".join(Simulation(scenario, 1).advance(end_s))
    stepped = Simulation(scenario, 1)
    steps_s = [*range(scenario.start_s, end_s, 37), end_s]
    assert b"".join(data for step_s in steps_s for data in stepped.advance(step_s)) == whole
    assert b"".join(Simulation(scenario, 2).advance(end_s)) != whole


def test_a_later_start_meets_the_same_weather_and_heat():
    scenario = make_scenario(fault("A01", "substring_open"), plant=SMALL, weather={})
    later_s, end_s = time_s("12:00", day=17), time_s("13:00", day=17)  # past the scenario's end
    through = samples_in(frames_until(Simulation(scenario), end_s))
    resumed = samples_in(frames_until(Simulation(scenario, start_s=later_s), end_s))
    assert len(resumed) > 200
    assert resumed == {key: through[key] for key in resumed}


def test_a_fault_can_be_injected_and_repaired_as_the_clock_runs():
    simulation = Simulation(calm_scenario(plant=SMALL, start=at("11:00")))

    def gap_v(until):
        samples = samples_in(frames_until(simulation, time_s(until)))
        last_s = time_s(until) - 60
        return (samples[2, last_s].voltage_mv - samples[1, last_s].voltage_mv) / 1000

    assert abs(gap_v("11:10")) < 1
    simulation.inject("A01", "bypass_diode_short", resistance_ohm=0.05)
    assert gap_v("11:20") > 8
    simulation.repair("A01")
    assert abs(gap_v("11:30")) < 1
    (entry,) = simulation.truth()
    assert (entry.since.timestamp(), entry.until.timestamp()) == (time_s("11:10"), time_s("11:20"))

    with pytest.raises(InputError, match="it has no fault now"):
        simulation.repair("A01")
    with pytest.raises(InputError, match="'A' is not a module"):
        simulation.inject("A", "mismatch")


def test_a_node_without_power_forgets_its_batch_and_boots_anew():
    dark = fault("A01", "shading", substrings=[1, 2, 3], start=at("12:03"), repaired=at("12:21"))
    scenario = calm_scenario(dark, plant=make_plant("A", 10), start=at("11:55"))
    frames = frames_until(Simulation(scenario), time_s("12:30"))
    before, after, *_ = (f for f in frames if isinstance(f, Report) and f.node == 1)
    assert (before.time_s, after.time_s) == (time_s("11:55"), time_s("12:21"))
    assert after.boot != before.boot
    assert after.sequence == 0


def test_a_replaced_node_reports_under_its_own_id():
    plant = make_plant("A", 4, nodes=[{"id": 77, "position": "A02", "since": at("12:00")}])
    simulation = Simulation(calm_scenario(plant=plant, start=at("11:50")))
    samples = samples_in(frames_until(simulation, time_s("12:10")))
    assert max(t for node, t in samples if node == 2) == time_s("11:59")
    assert min(t for node, t in samples if node == 77) == time_s("12:00")


def test_a_burst_comes_from_one_string_with_its_current():
    bursts = [{"device": "B", "start": at("12:00:28"), "minutes": 2}]
    scenario = calm_scenario(plant=make_plant(modules=3), start=at("11:55"), bursts=bursts)
    simulation = Simulation(scenario)
    samples = samples_in(frames_until(simulation, time_s("12:05")), burst=True)
    instants_s = range(time_s("12:00:30"), time_s("12:02:30"), 5)
    assert set(samples) == {(node, t) for node in (4, 5, 6) for t in instants_s}
    assert {node for (node, _), sample in samples.items() if sample.current_ma} == {4}
    direct = simulation.burst_readings(scenario.bursts[0])
    assert direct.take(direct.device == 3).channel("voltage_v") == pytest.approx(
        [samples[4, t].voltage_mv / 1000 for t in instants_s], abs=0.005
    )
