"""A real Dask scheduler and workers on loopback, with no QGIS in the workers."""

import json
import os
import shutil
import subprocess
import sys
import time
from threading import Thread

from headless import ROOT


class Cluster:
    """Its processes end when the `ExitStack` closes."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        file = folder / "scheduler.json"
        self.scheduler = self._start(
            self._installed("scheduler"),
            "scheduler",
            "--port",
            "0",
            "--scheduler-file",
            file,
            "--dashboard-address",
            "127.0.0.1:0",
        )
        for _ in range(300):
            time.sleep(0.1)
            if file.exists() and file.stat().st_size:
                break
        self.address = json.loads(file.read_text())["address"]

    def worker(self, name, edit=""):
        home = self._installed(name, edit)
        process = self._start(
            home,
            "worker",
            self.address,
            "--nthreads",
            "1",
            "--no-nanny",
            "--name",
            name,
            "--dashboard-address",
            "127.0.0.1:0",
        )
        for line in process.stderr:
            if "Registered to" in line:
                # A worker stops once its log has filled the pipe.
                Thread(target=process.stderr.read, daemon=True).start()
                return process
        raise RuntimeError("The worker did not start.")

    def _installed(self, name, edit=""):
        """A folder with a copy of the core alone, as the wheel would give it."""
        home = self._folder / name
        shutil.copytree(ROOT / "core", home / "basinwise/core")
        shutil.copy(ROOT / "__init__.py", home / "basinwise")
        with (home / "basinwise/core/support/units.py").open("a") as file:
            file.write(edit)
        return home

    def _start(self, home, role, *options):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            *map(str, options),
        ]
        process = subprocess.Popen(
            command,
            cwd=home,
            env={**os.environ, "PYTHONPATH": str(home)},
            stderr=subprocess.PIPE if role == "worker" else subprocess.DEVNULL,
            text=True,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process
