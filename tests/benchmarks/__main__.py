"""`make bench`: accuracy and radio on simulated plants, and speed as ratios to baselines."""

import argparse
from importlib import import_module

from tests.benchmarks.accuracy import FIRST_REPORTED_SEED

# Each is a module here, with a `report`.
ON_RANDOM_PLANTS = ["accuracy", "optimisers", "strings"]
OTHERS = [
    "speed",
    "scan",
    "radio",
    "energy",
    "trend",
    "bypass",
    "curves",
    "gateway",
    "store",
    "fleet",
    "plant_map",
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("part", nargs="?", choices=ON_RANDOM_PLANTS + OTHERS, help="else all")
parser.add_argument("--plants", type=int, default=200)
parser.add_argument("--first-seed", type=int, default=FIRST_REPORTED_SEED)

if __name__ == "__main__":
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.plants)
    for part in [arguments.part] if arguments.part else ON_RANDOM_PLANTS + OTHERS:
        report = import_module(f"tests.benchmarks.{part}").report
        report(seeds) if part in ON_RANDOM_PLANTS else report()
