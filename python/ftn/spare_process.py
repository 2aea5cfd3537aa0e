# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets a second core take a share of the work, in a process of its own.

Decoding is many short NumPy calls, so two threads would mostly wait for Python's lock. A task here
is a pure function, which gives the same result in either process. So the process is only a means
to speed: until it has started, and if it ever fails, tasks are simply run by the caller.

It is a fresh interpreter. multiprocessing's would either fork a process that may be running a
flowgraph, or run the user's script again. It ends with its parent, when its socket closes.
"""

import atexit
import itertools
import multiprocessing
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import IO, Any, Generic, TypeVar

State = TypeVar("State")
Result = TypeVar("Result")
SWITCH = "GR_FTN_SPARE_PROCESS"  # 0 in this environment variable keeps all work in the caller
WORKER_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    # Keeps glibc from giving each task's arrays back to the system, only to fault them in again.
    "MALLOC_MMAP_THRESHOLD_": str(1 << 25),
    "MALLOC_TRIM_THRESHOLD_": str(1 << 28),
    SWITCH: "0",
}
_SLOTS = 8  # tasks that the process may hold
_START_SECONDS = 0.3  # about what a start takes, so less work is better done by the caller
_HEAVY_LOAD = 0.1  # of a core
_BACKLOG = 2  # with so many it stays busy, and the caller had better take a task itself


def python_command(statement: str) -> list[str]:
    """Runs that in a fresh interpreter that finds the same modules as this one."""
    path = [os.path.abspath(entry) for entry in sys.path]
    return [sys.executable, "-c", f"import sys; sys.path[:] = {path!a}; {statement}"]


class Task(Generic[State, Result]):
    """A step in a chain. It takes a state, or the one that an earlier task leaves."""

    def __init__(
        self, step: Callable[[State], tuple[Result, State]], after: "State | Task[State, Any]"
    ) -> None:
        self.call: tuple[Callable[[State], tuple[Result, State]], Any] | None = step, after
        self.returned: tuple[Result, State] | None = None
        self.process: SpareProcess | None = None  # that holds it

    @property
    def would_block(self) -> bool:
        return self.process is not None and not self.process.has_finished(self)

    def result(self) -> tuple[Result, State]:
        """Waits for the process, or else runs it here."""
        while self.process:
            self.process.collect()
        if self.returned is None:
            assert self.call
            step, after = self.call
            self.returned = step(after.result()[1] if isinstance(after, Task) else after)
        self.call = None  # or each task would keep the whole chain before it
        return self.returned


class SpareProcess:
    """Runs tasks in order. They pass through files in memory, to which a write never blocks."""

    def __init__(self, module: str) -> None:
        self._slots = deque(_memory_file() for _ in range(_SLOTS))
        self._signals, theirs = Pipe()
        descriptors = [theirs.fileno(), *(each.fileno() for each in self._slots)]
        with theirs:
            self._process = subprocess.Popen(
                python_command(f"import {module}, {__name__} as own; own.serve(*{descriptors})"),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # a task that fails there will fail again in the caller
                pass_fds=descriptors,
                env=os.environ | WORKER_ENVIRONMENT,
                start_new_session=True,  # Ctrl-C is the caller's business
            )
        self._held: deque[tuple[Task[Any, Any], int]] = deque()
        self._has_started, self.is_closed = False, False

    @property
    def is_idle(self) -> bool:
        return not self._held

    def offer(self, task: Task[Any, Any]) -> bool:
        """Whether it takes the task. It takes none that the caller would finish sooner."""
        assert task.call
        step, after = task.call
        follows = bool(self._held) and after is self._held[-1][0]
        if not self._has_started and not self.is_closed and self._signals.poll():
            self._has_started = self._reply()
        while self._held and (len(self._held) == _SLOTS or self._signals.poll()):
            self.collect()
        if self.is_closed or not self._has_started or (len(self._held) >= _BACKLOG and not follows):
            return False
        state = [] if follows else [after.result()[1] if isinstance(after, Task) else after]
        slot = self._slots[0].fileno()
        try:
            _write(slot, (step, state))
            self._signals.send_bytes(b"")
        except (OSError, pickle.PicklingError, AttributeError, TypeError):  # as a lambda gives
            return False
        self._slots.rotate(-1)
        self._held.append((task, slot))
        task.process = self
        return True

    def has_finished(self, task: Task[Any, Any]) -> bool:
        while task.process and self._signals.poll():
            self.collect()
        return task.process is None

    def collect(self) -> None:
        """Waits for the oldest task."""
        if self._reply():
            task, slot = self._held[0]
            task.returned, task.process = _read(slot), None
            self._held.popleft()

    def close(self) -> None:
        """The tasks that it held go back to their callers."""
        self.is_closed = True
        while self._held:
            self._held.pop()[0].process = None
        self._process.kill()
        self._process.wait()
        self._signals.close()
        for each in self._slots:
            each.close()

    def _reply(self) -> bool:
        """Waits for one. False if the process has gone."""
        try:
            self._signals.recv_bytes()
        except (EOFError, OSError):
            self.close()
        return not self.is_closed


def serve(descriptor: int, *slots: int) -> None:
    """The process's life."""
    signals, state = Connection(descriptor), None
    for slot in itertools.cycle(slots):
        signals.send_bytes(b"")
        signals.recv_bytes()
        step, given = _read(slot)
        result, state = step(given[0] if given else state)
        _write(slot, (result, state))


def _memory_file() -> IO[bytes]:
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("gr-ftn"), "r+b")
    return tempfile.TemporaryFile()


def _write(slot: int, value: object) -> None:
    with open(slot, "wb", closefd=False) as file:
        file.seek(0)
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)


def _read(slot: int) -> Any:
    with open(slot, "rb", closefd=False) as file:
        file.seek(0)
        return pickle.load(file)


class _Lender:
    """Has at most one process, which it starts once enough work has been asked for."""

    def __init__(self) -> None:
        self._process: SpareProcess | None = None
        self._work, self._lock = 0.0, threading.Lock()
        os.register_at_fork(after_in_child=self._forget)
        atexit.register(self.close)

    @contextmanager
    def borrowed(self, seconds: float, module: str) -> Iterator[SpareProcess | None]:
        """None if it is not worth starting yet, or another thread has it.

        Args:
            seconds: Roughly how much work the caller has in hand.
            module: Of the tasks. A new process imports it before it takes any.
        """
        lock = self._lock
        if not (_may_start() and lock.acquire(blocking=False)):
            yield None
            return
        try:
            self._work += seconds
            if self._process is None and self._work >= _START_SECONDS:
                with suppress(OSError):
                    self._process = SpareProcess(module)
            yield self._process
        finally:
            if self._process and not self._process.is_idle:  # the caller was interrupted
                self.close()
            lock.release()

    def expect(self, load: float, module: str) -> None:
        """Starts it now, for live work that will take so large a share of a core."""
        if load > _HEAVY_LOAD:
            with self.borrowed(_START_SECONDS, module):
                pass

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._process, self._work = None, 0.0

    def _forget(self) -> None:
        """A forked child must not use its parent's process."""
        self._process, self._work, self._lock = None, 0.0, threading.Lock()


def _may_start() -> bool:
    """The workers of a pool have the cores busy already."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    is_worker = multiprocessing.parent_process() is not None
    is_allowed = os.environ.get(SWITCH) != "0" and not getattr(sys, "frozen", False)
    return is_allowed and not is_worker and (cores or 1) > 1 and bool(sys.executable)


LENDER = _Lender()
