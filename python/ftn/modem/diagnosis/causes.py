# SPDX-License-Identifier: GPL-3.0-or-later
"""The causes of lost data, and their cures."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

CURES = {
    "weak": "use a slower mode (see gr_ftn modes), more power or a better frequency",
    "interference": "move to a clearer frequency, or use a slower mode",
    "clipping": "lower the receiver's gain or the recording level",
    "distortion": "lower the drive until the ALC rests, and turn off any speech processing",
    "narrow-filter": "choose a wider filter, or send with a --bandwidth that fits this one",
    "agc": "turn the AGC off or to its slowest, and lower the RF gain",
    "fast-fading": "use a flutter- or polar- mode, or in format 1 --preset fast-fading",
    "long-delay": "use an echo- mode, or in format 1 --preset long-delay",
    "cut-short": "record the whole burst; if VOX cuts it, give tx a --lead-in and a --tail",
    "lost-samples": "lower the sample rate or the computer's load, and do not retune in a burst",
}


class Finding(NamedTuple):
    """A likely cause, which is one of CURES, and what was seen of it."""

    cause: str
    evidence: str

    def __str__(self) -> str:
        return f"{self.cause}: {self.evidence}; {CURES[self.cause]}"


def summarise(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The first of each cause, with the commonest cause first."""
    first: dict[str, Finding] = {}
    counts = Counter(first.setdefault(each.cause, each).cause for each in findings)
    return tuple(first[cause] for cause, _ in counts.most_common())


def as_message(findings: Iterable[Finding]) -> dict[str, str]:
    """For a block's metadata: names with commas between them, and a line of advice for each."""
    findings = tuple(findings)
    causes, advice = ",".join(each.cause for each in findings), "\n".join(map(str, findings))
    return {"causes": causes, "advice": advice}
