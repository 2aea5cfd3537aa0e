# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished trials of unfinished sweeps, kept in the user's cache folder.

Each point has a file, named by a digest of all that sets its trials. A trial is one appended line
with its own checksum, so a kill at any moment spoils at most that line.
"""

import hashlib
import json
import os
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...channel.profiles import is_block_fading
from ...progress import notify
from ...recordings.interference import file_version
from ..grid import settings_of
from ..scenario import Tally
from .fingerprint import build_fingerprint
from .plan import Plan

_KEPT_SECONDS = 30 * 24 * 3600


class Checkpoints:
    """If not `enabled`, it neither reads nor writes."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = self._writable = enabled
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        self._folder = Path(cache, "gr-ftn", "sweeps")
        self._writable &= self._folder.is_absolute()
        self._files: dict[Plan, Path] = {}

    def _file(self, plan: Plan) -> Path:
        if plan not in self._files:
            identity = [
                build_fingerprint(),
                plan.serialised and plan.serialised.digests,
                is_block_fading(plan.scenario.channel),
                settings_of(plan.scenario),
                plan.scenario.rig.interference and file_version(plan.scenario.rig.interference),
                (plan.nominal_snr_db, plan.seed, plan.consecutive),
            ]
            digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
            self._files[plan] = self._folder / f"{digest[:32]}.trials"
        return self._files[plan]

    def load(self, plan: Plan) -> dict[int, Tally]:
        """The plan's finished trials, by number."""
        trials: dict[int, Tally] = {}
        if not self._enabled:
            return trials
        with suppress(OSError), self._file(plan).open("rb") as lines:
            for line in lines:
                checksum, _, record = line.strip().partition(b" ")
                if checksum == b"%08x" % zlib.crc32(record) and record:
                    index, *columns = json.loads(record)
                    if len(columns[0]) == plan.trial_size(index):
                        trials[index] = Tally(*map(np.array, columns))
        return trials

    def save(self, plan: Plan, trials: dict[int, Tally]) -> None:
        """A cache that cannot be written costs only the ability to resume."""
        if not self._writable:
            return
        records = (
            json.dumps([index, *(column.tolist() for column in tally)]).encode()
            for index, tally in trials.items()
        )
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with self._file(plan).open("ab") as file:
                file.write(b"".join(b"\n%08x %s" % (zlib.crc32(each), each) for each in records))
        except OSError as error:
            self._writable = False
            notify(f"{self._folder}: {error.strerror}; this sweep goes on, but cannot be resumed")

    def discard(self, plans: Iterable[Plan]) -> None:
        """Removes a finished sweep's files, and any that were abandoned long ago."""
        if not self._enabled:
            return
        with suppress(OSError):
            for plan in plans:
                self._file(plan).unlink(missing_ok=True)
            for file in self._folder.glob("*.trials"):
                if file.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    file.unlink()
