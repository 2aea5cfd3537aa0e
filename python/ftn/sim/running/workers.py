# SPDX-License-Identifier: GPL-3.0-or-later
"""Worker processes on this machine.

They are fresh interpreters on a socket. multiprocessing's would either fork a process that may be
running a flowgraph, or run the user's script again; and they would outlive a killed parent.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import NamedTuple, Protocol

from ...spare_process import WORKER_ENVIRONMENT, python_command
from ..scenario import Tally
from .plan import Plan


class Batch(NamedTuple):
    point: int
    plan: Plan
    trials: list[int]


class Outcome(NamedTuple):
    point: int
    tallies: dict[int, Tally]
    seconds: float


class Workers(Protocol):
    def has_room(self) -> bool: ...
    def submit(self, batch: Batch) -> None: ...
    def collect(self) -> list[Outcome]:
        """Waits a little, and returns what has finished, which may be nothing."""

    def close(self) -> None: ...


def run_batch(batch: Batch) -> Outcome:
    start = time.perf_counter()
    tallies = {index: batch.plan.run(index) for index in batch.trials}
    return Outcome(batch.point, tallies, time.perf_counter() - start)


def serve(descriptor: int) -> None:
    """Runs the batches that come over a socket, until its other end closes."""
    connection = Connection(descriptor)
    sys.stdout = sys.stderr  # what a user's part prints is seen, but not among the results
    with suppress(EOFError, OSError):
        while True:
            batch = connection.recv()
            try:
                reply: Outcome | Exception = run_batch(batch)
            except (ValueError, MemoryError, ImportError) as error:
                reply = error
            connection.send(reply)


class LocalWorkers:
    """Starts each of up to `count` workers when there is work for it."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._processes: dict[Connection, subprocess.Popen[bytes]] = {}
        self._busy: dict[Connection, Plan] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._count

    def submit(self, batch: Batch) -> None:
        idle = next((each for each in self._processes if each not in self._busy), None)
        connection = idle or self._start()
        self._busy[connection] = batch.plan
        with suppress(OSError):  # collect() reports a dead worker
            connection.send(batch)

    def collect(self) -> list[Outcome]:
        ready = wait(list(self._busy), timeout=0.5)
        return [self._receive(each) for each in list(self._busy) if each in ready]

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
        for connection, process in self._processes.items():
            process.wait()
            connection.close()

    def _receive(self, connection: Connection) -> Outcome:
        parts = self._busy.pop(connection).scenario.own_parts
        try:
            reply: Outcome | Exception = connection.recv()
        except (EOFError, OSError):
            status = self._processes[connection].wait()
            running = "".join(f", running {part.kind} {part.name}" for part in parts)
            raise ChildProcessError(
                f"a worker ended with status {status}{running}; if memory ran out, use fewer jobs"
            ) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def _start(self) -> Connection:
        ours, theirs = Pipe()
        with theirs:
            self._processes[ours] = subprocess.Popen(
                python_command(f"from {__name__} import serve; serve({theirs.fileno()})"),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | WORKER_ENVIRONMENT,
                start_new_session=True,  # Ctrl-C goes to the parent alone
            )
        return ours
