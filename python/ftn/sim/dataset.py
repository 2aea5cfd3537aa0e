# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's own draws as arrays, a superframe at a time: docs/simulate/datasets.md."""

import json
import math
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import __version__
from ..design.checks import check_choice, check_seed, job_count
from ..design.filters import lead_samples, samples_per_symbol
from ..files import check_writable, replacing
from ..modem import matched_filter
from ..modem.framing import cut, segment_length
from ..progress import progress_bar
from ..units import with_unit
from .running.plan import Plan, Stop
from .scenario import Scenario
from .sweeps import Levels, make_plans
from .trials.probing import TrueResponse, response_window, whitened
from .trials.transmission import TRAILING_SYMBOLS, transmit_scenario

FORMAT, FORMAT_VERSION = "gr-ftn dataset", 1
ARRAYS = ("bits", "symbols", "waveform", "matched", "whitened", "response")
Row = dict[str, Any]


class Dataset:
    """What sweep() sends and receives with the same arguments, as a dictionary a superframe.

    whitened[n] = sum over j of response[n, j] * symbols[n - delay - j] + noise.

    Args:
        superframes: Of each scenario at each level; 1 if `bits` is not given either.
        arrays: Those that are wanted, of bits, symbols, waveform, matched, whitened and response.
            By default all that the level has. The response takes most of the time and space.
        jobs: Threads that measure the response; by default one for each core.

    Attributes:
        delay: Of the response's first tap, in symbols. It does not depend on the seed.
        taps: The response's length.
    """

    def __init__(
        self,
        scenarios: Scenario | Iterable[Scenario],
        *,
        ebn0_db: Levels | None = None,
        snr_db: Levels | None = None,
        superframes: int | None = None,
        bits: int | None = None,
        seed: int = 0,
        consecutive: int | None = None,
        arrays: Iterable[str] | None = None,
        jobs: int | None = None,
    ) -> None:
        stop = Stop(1 if superframes is None and bits is None else superframes, bits).checked()
        self._seed, self._jobs = check_seed(seed), job_count(jobs)
        self._plans = make_plans(
            scenarios, ebn0_db, snr_db, seed=self._seed, stop=stop, consecutive=consecutive
        )
        self._scenarios = {plan.scenario: plan for plan in self._plans}
        if any(each.link.calibration for each in self._scenarios):
            raise ValueError("a data set is of our transmitter, whose symbols are known")
        self._arrays = _checked_arrays(arrays, {each.level for each in self._scenarios})
        if len({_shapes(each, "waveform" in self._arrays) for each in self._scenarios}) > 1:
            raise ValueError("these links' arrays differ in length: make a data set of each")
        windows = [range(0)]
        if "response" in self._arrays:
            windows = [response_window(s, p.trial_size(0)) for s, p in self._scenarios.items()]
        self.delay = min(window.start for window in windows)
        self.taps = max(window.stop for window in windows) - self.delay

    def __len__(self) -> int:
        return sum(plan.most_superframes for plan in self._plans)

    def __iter__(self) -> Iterator[Row]:
        for plan in self._plans:
            for trial in range(plan.most_trials):
                yield from self._rows(plan, trial)

    def _rows(self, plan: Plan, trial: int) -> Iterator[Row]:
        scenario, link, seed = plan.scenario, plan.scenario.link, plan.trial_seed(trial)
        sent = transmit_scenario(scenario, plan.nominal_snr_db, seed, plan.trial_size(trial))
        streams = {"symbols": sent.symbols, "whitened": whitened(scenario, sent.received)}
        if scenario.level == "symbol":  # the model has no pulse, so the filter is matched to v
            full = np.correlate(sent.received, link.isi.astype(np.float32), "full")
            streams["matched"] = full[link.isi.size - 1 :]
        elif "matched" in self._arrays:
            streams["matched"] = matched_filter(link, sent.received, sent.sample_rate)
        if "response" in self._arrays:
            window = range(self.delay, self.delay + self.taps)
            true = TrueResponse(scenario, seed, sent.symbols, window, self._jobs)
        _, length, waveform_length = _shapes(scenario, "waveform" in self._arrays)
        for position, bits in enumerate(sent.bits):
            start = position * link.superframe_length
            row: Row = {
                "scenario": list(self._scenarios).index(scenario),
                "trial": trial,
                "snr_db": plan.snr_db,
                "ebn0_db": plan.ebn0_db,
                "noise_variance": link.noise_variance(plan.nominal_snr_db),
            }
            arrays = {name: cut(each, start, length) for name, each in streams.items()}
            row |= {k: v for k, v in (arrays | {"bits": bits}).items() if k in self._arrays}
            if "waveform" in self._arrays:
                first, fraction = divmod(start * samples_per_symbol(link, sent.sample_rate), 1)
                row["sample_rate"] = float(sent.sample_rate)
                row["first_peak"] = lead_samples(link, sent.sample_rate) + float(fraction)
                row["waveform"] = cut(sent.received, first, waveform_length)
            if "response" in self._arrays:
                row["misfit_db"], row["response"] = true.at(start, length)
            yield row

    def save(self, file: str | os.PathLike[str], progress: bool = False) -> dict[str, Any]:
        """Writes a .npz file, whole or not at all, with the rows stacked under the same keys.

        Returns each array's shape and, with the response, the worst misfit_db.
        """
        if Path(file).suffix.lower() != ".npz":
            raise ValueError(f"a data set's name must end in .npz, unlike {file}")
        check_writable(file)
        shared = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "settings": [json.dumps(plan.settings) for plan in self._scenarios.values()],
            "seed": np.uint64(self._seed),
            "delay": self.delay,
        }
        with (
            replacing(file) as draft,
            zipfile.ZipFile(draft, "w") as archive,
            progress_bar("dataset", progress) as report,
            _Stacks(archive, len(self), Path(file).resolve().parent) as stacks,
        ):
            for name, value in shared.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, np.asarray(value), allow_pickle=False)
            misfit = -math.inf
            for done, row in enumerate(self, 1):
                stacks.add(row)
                misfit = max(misfit, row.get("misfit_db", misfit))
                report(done / len(self), "")
            stacks.finish()
        return {"shapes": stacks.shapes} | ({"misfit_db": misfit} if self.taps else {})


def _checked_arrays(given: Iterable[str] | None, levels: set[str]) -> set[str]:
    if levels not in ({"symbol"}, {"waveform"}):
        raise ValueError("a data set has one level, symbol or waveform, where the timing is known")
    if given is None:
        return {name for name in ARRAYS if name != "waveform" or "waveform" in levels}
    names = [given] if isinstance(given, str) else given
    arrays = {check_choice("an array", name, ARRAYS) for name in names}
    if "waveform" in arrays - levels:
        raise ValueError("level symbol has no waveform: use level waveform")
    return arrays


def _shapes(scenario: Scenario, with_waveform: bool) -> tuple[int, int, int]:
    """A row's bits, symbols and waveform samples: all that a trial of one superframe has."""
    link = scenario.link
    length, rate = segment_length(link) + TRAILING_SYMBOLS, 4 * link.baud
    samples = math.ceil(length * samples_per_symbol(link, rate)) + 2 * lead_samples(link, rate)
    return link.data_bits, length, samples * with_waveform


class _Stacks(ExitStack):
    """Stacks rows into an archive's arrays, without holding them.

    An archive takes one array at a time: the largest goes straight in, and the rest wait on disk.
    """

    def __init__(self, archive: zipfile.ZipFile, rows: int, folder: Path) -> None:
        super().__init__()
        self._archive, self._rows, self._folder = archive, rows, folder
        self._files: dict[str, IO[bytes]] = {}
        self.shapes: dict[str, tuple[int, ...]] = {}

    def add(self, row: Row) -> None:
        arrays = {name: np.asarray(value) for name, value in row.items()}
        if not self._files:
            self._begin(arrays)
        for name, array in arrays.items():
            self._files[name].write(np.ascontiguousarray(array).data.cast("B"))

    def _begin(self, arrays: dict[str, np.ndarray]) -> None:
        self._largest = max(arrays, key=lambda name: arrays[name].nbytes)
        size = 2 * sum(array.nbytes for array in arrays.values()) - arrays[self._largest].nbytes
        if self._rows * size > (free := shutil.disk_usage(self._folder).free):
            raise ValueError(
                f"the data set needs {with_unit(self._rows * size, 'B', 2)} of disk, and "
                f"{with_unit(free, 'B', 2)} are free: use fewer superframes, or fewer arrays"
            )
        for name, array in arrays.items():
            self.shapes[name] = (self._rows, *array.shape)
            self._files[name] = file = self.enter_context(
                self._member(name)
                if name == self._largest
                else tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115  (the stack closes it)
            )
            header = {"descr": array.dtype.str, "fortran_order": False, "shape": self.shapes[name]}
            np.lib.format.write_array_header_1_0(file, header)

    def _member(self, name: str) -> IO[bytes]:
        return self._archive.open(f"{name}.npy", "w", force_zip64=True)

    def finish(self) -> None:
        self._files.pop(self._largest).close()
        for name, file in self._files.items():
            file.seek(0)
            with file, self._member(name) as member:
                shutil.copyfileobj(file, member)
