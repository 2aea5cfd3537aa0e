# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file through a simulated HF channel, and draws what happened.

It runs as a flowgraph, or on arrays where there is no GNU Radio.
The burst receiver is told nothing: not when the signal starts, its mode, its frequency or its
clock. With --receiver paper, the paper's receiver runs instead, with ideal timing.
The exit status is 0 if the bytes came back identical, and 1 if they did not.
"""

import argparse
import io
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from tqdm import tqdm

from ...air.formats.measured import MEASURED
from ...air.formats.modcods import LADDER, MODES
from ...air.formats.mode import Mode
from ...air.formats.payload import payload_rate
from ...channel.cellular import DELAY_LINES
from ...channel.profiles import BLOCK_FADING_MODELS, PROFILE_NAMES
from ...design.sequences import random_bytes
from ...files import replacing
from ...gnuradio_check import has_gnuradio
from ...stopping import StopRequest
from ...text import printable
from .. import options
from .conditions import Settings

_BUILT_IN_BYTES = 24_000
_PICTURE_FORMATS = (".png", ".svg", ".pdf")
_MOST_BYTES = 1 << 28
# Little more than each modulation needs on the poor channel, so that the turbo passes have work.
_USUAL_SNR_DB = {"bpsk": 10.5, "qpsk": 14.0, "16qam": 21.0, "64qam": 29.0}
_LADDER_EXTRA_DB = 1.0  # over the SNR at which a mode of format 2 loses 5%
_LADDER_SECONDS = 22  # of built-in data, in format 2
_FILE_EXTRA_DB = 3.0  # so that a long one comes through
_PAPER_EXTRA_DB = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    channels = [name for name in PROFILE_NAMES if name not in (*BLOCK_FADING_MODELS, *DELAY_LINES)]
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="to send, up to 256 MiB (default: built-in data)",
    )
    add(
        "--receiver",
        type=options.choice(("adaptive", "paper")),
        default="adaptive",
        help="adaptive (the default) or paper",
    )
    add(
        "--mode",
        type=options.choice(MODES + LADDER),
        default="ftn-16qam",
        metavar="NAME",
        help="any that gr_ftn modes lists, such as hf-100 or hf-15000 (default ftn-16qam)",
    )
    add(
        "--channel",
        type=options.choice(channels),
        help=f"{', '.join(channels)} (default poor, or model1 for the paper's receiver)",
    )
    add(
        "--snr",
        type=options.number,
        help="dB in 3 kHz (default: a little more than the mode needs, and 3 dB more with FILE)",
    )
    add("--offset", type=options.number, help="of the carrier, in Hz (default 40)")
    add("--clock-ppm", type=options.number, help="how fast the sender's clock is (default 50)")
    add("--seed", type=options.integer, default=1, help="of the fading and the noise (default 1)")
    add("--picture", type=Path, default=Path("ftn-demo.png"), help="(default ftn-demo.png)")
    add("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    # GNU Radio and Matplotlib would slow --help.
    from . import arrays, chains, picture

    run_chain = arrays.run
    if has_gnuradio():
        from . import flowgraphs

        run_chain = flowgraphs.run

    settings = _settings(args)
    if args.picture.suffix.lower() not in _PICTURE_FORMATS:
        raise ValueError(f"--picture must end in {', '.join(_PICTURE_FORMATS)}: {args.picture}")
    with _open(args.file, settings.mode) as (file, size):
        if args.file and args.picture.exists() and args.picture.samefile(args.file):
            raise ValueError(f"the picture would replace {args.file}: name another with --picture")
        progress = tqdm(total=size, unit="B", unit_scale=True, disable=None, leave=False, delay=1)
        chain = (chains.IdealChain if settings.is_paper else chains.BurstChain)(
            settings, file, progress
        )
        with replacing(args.picture) as draft:
            with progress, StopRequest() as stop:
                run_chain(chain, stop)
            figure = picture.draw(settings, chain.received(), chain.score.first)
            figure.savefig(draft, format=args.picture.suffix[1:].lower())
    report = chain.report() | {"picture": str(args.picture)}
    print(json.dumps(report) if args.json else _describe(settings, report))
    return 0 if report["identical"] else 1


def _settings(args: argparse.Namespace) -> Settings:
    is_paper, mode = args.receiver == "paper", Mode(args.mode)
    if is_paper and (args.offset or args.clock_ppm):
        raise ValueError("the paper's receiver needs ideal timing: drop --offset and --clock-ppm")
    if mode.version == 1:
        usual_snr_db = _USUAL_SNR_DB[mode.link().modulation]
    elif is_paper:
        raise ValueError(f"the paper's receiver takes an ftn- or nyquist- mode, not {mode.name}")
    else:
        usual_snr_db = round(MEASURED[mode.name].snr_db + _LADDER_EXTRA_DB, 1)
    usual_snr_db += is_paper * _PAPER_EXTRA_DB + bool(args.file) * _FILE_EXTRA_DB

    def given(value: float | None, default: float) -> float:
        return default if value is None else value

    return Settings(
        receiver=args.receiver,
        mode=mode,
        channel=args.channel or ("model1" if is_paper else "poor"),
        snr_db=given(args.snr, usual_snr_db),
        offset_hz=given(args.offset, 0 if is_paper else 40),
        clock_ppm=given(args.clock_ppm, 0 if is_paper else 50),
        seed=args.seed,
    )


@contextmanager
def _open(path: Path | None, mode: Mode) -> Iterator[tuple[IO[bytes], int]]:
    """Yields the file and its size. A pipe is copied first: Ctrl-C could not end a block's read."""
    if path is None:
        timed = int(payload_rate(mode) * _LADDER_SECONDS / 8)
        size = _BUILT_IN_BYTES if mode.version == 1 else timed
        yield io.BytesIO(random_bytes(0, size).tobytes()), size
        return
    with path.open("rb") as file, tempfile.SpooledTemporaryFile(1 << 20) as copy:
        size = path.stat().st_size if path.is_file() else 0
        if is_copied := not size:
            while size <= _MOST_BYTES and (piece := file.read(1 << 20)):
                size += copy.write(piece)
            copy.seek(0)
        if size > _MOST_BYTES:
            raise ValueError(f"{path} is too large: the demo sends at most {_MOST_BYTES} bytes")
        yield copy if is_copied else file, size


def _describe_ladder(snr_db: float) -> str:
    names = [name for name in LADDER if name.startswith("hf-")]
    slowest = f"--mode {names[0]} works down to {MEASURED[names[0]].snr_db:g} dB"
    within = [name for name in names if MEASURED[name].snr_db + _LADDER_EXTRA_DB <= snr_db + 0.05]
    fastest = f"this SNR carries --mode {within[-1]}; " if within else ""
    return f"on poor, {fastest}{slowest}"


def _describe(settings: Settings, report: dict[str, Any]) -> str:
    offsets = f"carrier {settings.offset_hz:+g} Hz, clock {settings.clock_ppm:+g} ppm"
    rows = {
        "link": f"{report['mode']}, {report['bit_rate']:.0f} bit/s in "
        f"{settings.link.bandwidth:.0f} Hz; {report['seconds']:.1f} s of signal",
        "channel": f"{settings.channel}, SNR {settings.snr_db:g} dB in 3 kHz, seed {settings.seed}",
        "receiver": f"{settings.receiver}, SIMD path {report['simd']}, "
        + ("in a flowgraph" if has_gnuradio() else "without GNU Radio"),
        "timing": "ideal" if settings.is_paper else f"unknown start, {offsets}",
    }
    if found := report["found"]:
        rows["found"] = (
            f"carrier {found['offset_hz']:+.1f} Hz, clock {found['clock_ppm']:+.0f} ppm, "
            f"SNR {found['snr_db']:.1f} dB"
        )
    if report["ber"]:
        rates = ", ".join(f"{rate:.2g}" for rate in report["ber"])
        rows["BER by pass"] = f"{rates} (in {report['bits']} bits)"
    if report["mse"] is not None:
        rows["channel MSE"] = f"{report['mse']:.2g}"
    if not settings.is_paper:
        rows["ladder"] = _describe_ladder(settings.snr_db)
    rows["picture"] = printable(report["picture"])
    verdict = "came back identical" if report["identical"] else "did NOT come back identical"
    lines = [f"{name:13}{text}" for name, text in rows.items()]
    return "\n".join([*lines, f"The {report['bytes']}-byte file {verdict}."])
