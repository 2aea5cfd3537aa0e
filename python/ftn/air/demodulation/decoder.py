# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes the superframes of one segment. The result depends on the arguments alone."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ...design.link import Link
from ...design.types import Bits, Reals, Samples
from ...modem import AdaptiveReceiver, ChannelPrior, Decoded
from ...modem.coding import harq_combine
from ...modem.diagnosis.causes import Finding
from ...modem.diagnosis.faults import find_faults
from ...modem.diagnosis.quality import Quality
from ..formats.header import Header, parse_header
from ..formats.layout import Layout
from ..formats.payload import unpack_superframe

# For a packet's last segment, which the answer waits for: about 0.1 s on the portable kernels.
_PROMPT_WORK = 150_000


class Job(NamedTuple):
    """What there is to decode.

    Attributes:
        starts: By index, the superframes that are wanted, and the symbol at which each begins.
        harq: The HARQ buffers of those of which earlier packets have brought something.
        is_awaited: An answer waits for it, so the work is limited.
    """

    header: bytes  # packed, which is far smaller to pass to another process
    baud: float
    iterations: int
    samples: Samples
    excess_noise: Reals | None
    starts: Mapping[int, int]
    harq: Mapping[int, Reals]
    is_awaited: bool = False


class Outcome(NamedTuple):
    """What became of one superframe.

    Attributes:
        blocks: Those that passed their CRC in any pass, by their offsets in the payload.
        is_whole: One pass had no bad block.
        findings: Why none had, as far as the superframe shows by itself.
        harq: Its new HARQ buffer, if it failed and more parity can follow.
    """

    superframe: int
    decoded: Decoded
    blocks: dict[int, bytes]
    is_whole: bool
    quality: Quality
    findings: list[Finding]
    harq: Reals | None


def decode_segment(job: Job, prior: ChannelPrior) -> tuple[list[Outcome], ChannelPrior]:
    """Also returns the prior for the next segment."""
    header, outcomes = parse_header(job.header), []
    for index in job.starts:
        outcomes.append(_decode_superframe(job, header, index, prior))
        prior = outcomes[-1].decoded.next_prior
    return outcomes, prior


@lru_cache(maxsize=16)
def link_of(layout: Layout, baud: float) -> Link:
    return layout.link_at(baud)


def _decode_superframe(job: Job, header: Header, index: int, prior: ChannelPrior) -> Outcome:
    layout, harq = header.layout, job.harq.get(index)
    link = link_of(layout, job.baud)
    blocks: dict[int, bytes] = {}
    verdicts = []

    def accept(bits: Bits) -> bool:
        good, is_whole = unpack_superframe(header, index, bits)
        blocks.update(good)
        verdicts.append(is_whole)
        return is_whole

    decoded = AdaptiveReceiver(link, job.iterations).decode_from(
        prior,
        job.samples,
        job.starts[index],
        excess_noise=job.excess_noise,
        accept=accept,
        harq=harq,
        work_limit=_PROMPT_WORK / len(job.starts) if job.is_awaited else None,
    )
    # A link states its SNR by its own baud, which a stretched pulse makes another.
    snr_db = decoded.snr_db + 10 * math.log10(link.baud / job.baud)
    decoded = replace(decoded, snr_db=snr_db)
    quality = Quality.of(link, decoded)
    if any(verdicts):
        return Outcome(index, decoded, blocks, True, quality, [], None)
    combined = harq_combine(link, decoded.llrs, harq) if layout.harq_key else None
    findings = find_faults(link, decoded, quality)
    return Outcome(index, decoded, blocks, False, quality, findings, combined)
