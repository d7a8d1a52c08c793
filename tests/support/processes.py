"""Real Dask processes on loopback, started as a user would start them."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil

FLOWPLAN = [sys.executable, "-m", "flowplan"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(condition, seconds=150):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.01)
    return found


def survivors(processes):
    alive = []
    for process in psutil.wait_procs(processes, timeout=0.1)[1]:
        with suppress(psutil.NoSuchProcess):
            alive += [process] * (process.status() != psutil.STATUS_ZOMBIE)
    return alive


class Cluster:
    """`dask scheduler`, and as many `dask worker` processes as are added."""

    def __init__(self, folder):
        self._folder, self._processes = folder, []
        port, dashboard = free_port(), f"127.0.0.1:{free_port()}"
        self.address, self.dashboard = f"tcp://127.0.0.1:{port}", f"http://{dashboard}"
        self.scheduler = self._start(
            "scheduler", "--port", str(port), "--dashboard-address", dashboard
        )

    def add_worker(self, cwd=None, **environment):
        options = [
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return self._start("worker", self.address, *options, cwd=cwd, **environment)

    def _start(self, *arguments, cwd=None, **environment):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
        with (self._folder / "log").open("a") as log:
            process = subprocess.Popen(
                command,
                env=os.environ | environment,
                cwd=cwd or self._folder,
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        return process

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()
