"""Wall time and peak memory of one process."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from headless import Profile, outcome

# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
print("", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(code)
"""


@dataclass
class Cost:
    seconds: float
    megabytes: float
    done: subprocess.CompletedProcess

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def measure(command, environment=None):
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start = time.perf_counter()
        launch = [sys.executable, "-S", "-c", _LAUNCHER, *command]
        child = subprocess.run(launch, env=environment, stdout=out, stderr=err)
        seconds = time.perf_counter() - start
        out.seek(0), err.seek(0)
        done = subprocess.CompletedProcess(command, child.returncode, out.read(), err.read())
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout}\n{done.stderr}")
    return Cost(
        seconds, int(done.stderr.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10), done
    )


def peak_megabytes(pid):
    """Of a process that still runs; NaN except on Linux."""
    status = Path(f"/proc/{pid}/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10


def best(run):
    """The fastest of three runs, as a shared machine is noisy. One over 30 s is not repeated."""
    costs = [run()]
    while len(costs) < 3 and costs[0].seconds < 30:
        costs.append(run())
    return min(costs, key=lambda cost: cost.seconds)


class Bench:
    """A scratch folder and a QGIS profile."""

    def __init__(self, folder):
        self.folder, self.profile = folder, Profile(folder / "home")
        self._starts = []
        self.start()

    def start(self):
        """The least seconds yet that QGIS took to start and stop."""
        command = [self.profile.command("")[0], "--json", "help", "basinwise:sampledata"]
        self._starts.append(best(lambda: measure(command, self.profile.environment)).seconds)
        return min(self._starts)

    def algorithm(self, name, **parameters):
        """The cost of a whole run through qgis_process, less the time that QGIS takes to start."""
        command = self.profile.command(name, **parameters)

        def once():
            with tempfile.TemporaryDirectory() as cache:  # Or a repeat would download nothing.
                return measure(command, {**self.profile.environment, "BASINWISE_CACHE": cache})

        cost = best(once)
        cost.seconds -= self.start()
        cost.results = outcome(cost.done).results
        return cost
