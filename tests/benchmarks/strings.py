"""The tables of docs/accuracy.md for plants without nodes."""

from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from pvtriage.findings import Kind
from pvtriage.terminal import Progress
from pvtriage_gateway import files
from pvtriage_sim.random_strings import healthy_string_scenario, string_scenario
from pvtriage_sim.simulation import Simulation
from tests.benchmarks.accuracy import SCORE_HEADERS, scores
from tests.benchmarks.markdown import print_table
from tests.benchmarks.marking import Marks, mark
from tests.benchmarks.optimisers import cost_error

TRAITS = (
    *("own-mppt", "paired", "two-roofs", "east-west", "single-axis", "1-minute", "15-minute"),
    *("poor-meters", "status", "row-shade", "derating", "snow", "alaska", "winter"),
)
HEALTHY_EVERY = 5  # seeds: a healthy plant runs six times as long
COSTED_EVERY = 10  # the true losses take five times as long as all the rest


class Trial(NamedTuple):
    seed: int
    traits: frozenset
    string_years: float
    marks: Marks


def report(seeds):
    cases = [(seed, False) for seed in seeds] + [(seed, True) for seed in seeds[::HEALTHY_EVERY]]
    with ProcessPoolExecutor() as pool, Progress("plants") as progress:
        trials = []
        for each in pool.map(trial, *zip(*cases, strict=True)):
            trials.append(each)
            progress.show(len(trials) / len(cases))
    faulty, healthy = trials[: len(seeds)], trials[len(seeds) :]
    print(f"\nSimulated, without nodes: seeds {seeds[0]} to {seeds[-1]}, 21 days each.")
    marks = [each.marks for each in faulty]
    rows = [
        [kind or "all", *scores(marks, kind), cost_error(marks, kind)] for kind in (*Kind, None)
    ]
    headers = ["kind", *SCORE_HEADERS, "median error of the cost (faults)"]
    print_table(f"{len(faulty)} plants", headers, [row for row in rows if set(row[2:5]) != {"–"}])
    rows = [[trait, *scores([t.marks for t in faulty if trait in t.traits])] for trait in TRAITS]
    print_table("By plant", ["plants", *SCORE_HEADERS], rows)

    false = [f"{kind} on {name} (seed {t.seed})" for t in healthy for name, kind in t.marks.false]
    years = sum(each.string_years for each in healthy)
    print(
        f"\nFalse on {len(healthy)} healthy plants of 120 days, {years:.0f} string-years:", end=" "
    )
    print(len(false), *false, sep="\n  ")
    print("Repeats on all plants:", sum(len(each.marks.repeats) for each in trials))


def trial(seed, healthy=False):
    scenario, traits = (healthy_string_scenario if healthy else string_scenario)(seed)
    plant, simulation = scenario.plant, Simulation(scenario, seed)
    days = list(simulation.readings())
    truth = simulation.truth(with_energy=not healthy and seed % COSTED_EVERY == 0)
    findings = files.replay(plant, lambda: days, "default").findings
    return Trial(seed, traits, len(plant.strings) * scenario.days / 365.25, mark(truth, findings))
