"""Runs the benchmarks that the arguments name, or all of them."""

import os
import sys
import tempfile
from pathlib import Path

import accuracy
import budgets
import scaling
import versus
from measure import Bench

CASES = {
    case.__name__: case for module in (accuracy, budgets, versus, scaling) for case in module.CASES
}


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
