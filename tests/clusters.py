"""Dask schedulers and workers as users start them: separate processes, here on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
PATIENCE_S = 120


def eventually(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


class Processes:
    """Starts each in a folder of its own, and ends them all."""

    def __init__(self, folder):
        self._folder, self._started = folder, []

    def python(self, *arguments, first_on_path=(), **options):
        home = self._folder / f"process-{len(self._started)}"
        (home / "tmp").mkdir(parents=True)
        path = os.pathsep.join(map(str, [*first_on_path, ROOT]))
        environment = os.environ | {"PYTHONPATH": path, "TMPDIR": str(home / "tmp")}
        line = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(line, cwd=home, env=environment, **options)
        process.home = home
        self._started.append(process)
        return process

    def scheduler(self):
        """Returns the process, with its `address`."""
        process = self._dask("scheduler", "--port", 0, "--scheduler-file", "address.json")

        def address():
            with suppress(OSError, ValueError):
                return json.loads((process.home / "address.json").read_text())["address"]

        process.address = eventually(address)
        return process

    def worker(self, address, *arguments, **options):
        return self._dask("worker", address, "--no-nanny", "--nthreads", 1, *arguments, **options)

    def _dask(self, role, *arguments, **options):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        program = "-m", f"distributed.cli.dask_{role}"
        return self.python(*program, *local, *arguments, stderr=subprocess.DEVNULL, **options)

    def end(self):
        for process in self._started:
            with process:
                process.kill()


def await_workers(address, count):
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        eventually(lambda: len(client.nthreads()) == count)
