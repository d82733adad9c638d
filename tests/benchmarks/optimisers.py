"""The tables of docs/accuracy.md for plants with optimisers."""

from concurrent.futures import ProcessPoolExecutor
from statistics import median
from typing import NamedTuple

from pvtriage.findings import FAULT_KINDS, Kind
from pvtriage.terminal import Progress
from pvtriage_gateway import files
from pvtriage_sim.random_scenarios import optimiser_scenario
from pvtriage_sim.simulation import Simulation
from tests.benchmarks.accuracy import LEAST_KWH, SCORE_HEADERS, scores
from tests.benchmarks.markdown import print_table
from tests.benchmarks.marking import Marks, mark

LOST_SUBSTRING = "lost substring"
ITS_CAUSES = (Kind.BYPASS_DIODE_SHORT, Kind.SUBSTRING_OPEN)
KINDS = (LOST_SUBSTRING, *(kind for kind in FAULT_KINDS if kind not in ITS_CAUSES))
COSTED_EVERY = 25  # seeds: the true losses take ten times as long as all the rest


class Trial(NamedTuple):
    healthy: bool
    module_years: float
    marks: Marks  # with a short and an open substring as one kind
    marks_by_cause: Marks


def report(seeds):
    with ProcessPoolExecutor() as pool, Progress("plants") as progress:
        trials = []
        for trial in pool.map(_trial, seeds):
            trials.append(trial)
            progress.show(len(trials) / len(seeds))
    print(f"\nSimulated, with optimisers: seeds {seeds[0]} to {seeds[-1]}, ten days each.")
    marks, by_cause = [t.marks for t in trials], [t.marks_by_cause for t in trials]
    rows = [[kind, *scores(marks, kind), cost_error(marks, kind)] for kind in KINDS]
    rows += [[f"named as {kind}", *scores(by_cause, kind), "–"] for kind in ITS_CAUSES]
    headers = ["kind", *SCORE_HEADERS, "median error of the cost (faults)"]
    print_table(f"{len(trials)} plants", headers, [row for row in rows if set(row[2:5]) != {"–"}])

    healthy = [trial for trial in trials if trial.healthy]
    false = [pair[1] for trial in healthy for pair in trial.marks.false]
    years = sum(trial.module_years for trial in healthy)
    print(
        f"\nFalse on {len(healthy)} healthy plants, {years:.0f} module-years:", len(false), *false
    )
    print("Repeats on all plants:", sum(len(m.repeats) for m in marks))


def _trial(seed):
    scenario, traits = optimiser_scenario(seed)
    plant, simulation = scenario.plant, Simulation(scenario, seed)
    days = list(simulation.readings())
    truth = simulation.truth(with_energy=seed % COSTED_EVERY == 0)
    findings = files.replay(plant, lambda: days, "default").findings
    watched = sum(len(string.modules) - len(string.without_node) for string in plant.strings)
    marks = mark(_as_one_kind(truth), _as_one_kind(findings))
    years = watched * scenario.days / 365.25
    return Trial("healthy" in traits, years, marks, mark(truth, findings))


def _as_one_kind(entries):
    merged = {"kind": LOST_SUBSTRING}
    return [e.model_copy(update=merged) if e.kind in ITS_CAUSES else e for e in entries]


def cost_error(marks, kind):
    errors = [
        abs((finding.lost_kwh or 0) / true.lost_kwh - 1)
        for m in marks
        for true, finding in m.right.values()
        if kind in (None, true.kind) and (true.lost_kwh or 0) > LEAST_KWH
    ]
    return f"{100 * median(errors):.0f} % ({len(errors)})" if errors else "–"
