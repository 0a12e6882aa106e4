"""Runs the benchmarks that the arguments name, or all of them."""

import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from embedded import load_plugin
from measure import Bench

MODULES = (
    "accuracy",
    "river_accuracy",
    "real_networks",
    "calibration_points",
    "calibration_basins",
    "calibration_yield",
    "calibration_droughts",
    "budgets",
    "versus",
    "river_budgets",
    "weather",
    "world",
    "priors",
    "tails",
    "seasonal_gauges",
    "judged_numbers",
    "world_floods",
    "decisions",
    "floods",
    "grades",
    "scaling",
    "influences",
)

load_plugin()
CASES = {case.__name__: case for module in map(import_module, MODULES) for case in module.CASES}


def main(names):
    if unknown := set(names) - set(CASES):
        raise SystemExit(f"No such case: {', '.join(unknown)}. There are: {', '.join(CASES)}.")
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            for line in CASES[name](Bench(Path(folder))):
                print(f"{name}: {line}", flush=True)
            os.chdir(Path(folder).parent)


if __name__ == "__main__":
    main(sys.argv[1:])
