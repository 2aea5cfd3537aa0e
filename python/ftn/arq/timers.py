# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's two clocks: whose turn it is, and whether the link is still getting anywhere."""

import math
import random
from collections import deque

# In seconds:
TURN_ROUND = 0.08  # for the other rig's relay
ROUND_TRIP = 3.5  # what sound cards, keying and decoding may add to an answer, at first
_LONGEST_ROUND_TRIP = 12.0
PATIENCE = 120.0  # with nothing heard: a 30 s fade, with the longest packet and polls about it
_STALL = 300.0  # with bytes waiting, and none getting through
_IDLE = 1800.0  # with none waiting
_JITTER = 1.0  # at random, so that polls do not keep step with another station
_RATE_WINDOW = 60

# A codeword that fails takes about three times as long to decode as one that arrives.
_DELAY_MARGIN, _DELAY_MEMORY = 3.0, 0.9  # times the recent longest delay; what a turn keeps of that


class Turn:
    """Whose turn it is. This end's has a beginning, and the other end's may have a deadline.

    The deadline follows the answers' measured delay, as TCP's timeout does, since a poll that is
    sent over a slow computer's answer destroys it.
    """

    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._is_ours, self._time = False, math.inf
        self._due, self._delay = math.inf, 0.0  # when a prompt answer would end; the recent longest

    def take(self, start: float) -> None:
        self._is_ours, self._time, self._due = True, start, math.inf

    def give(self, since: float = math.inf, preamble: float = 0.0) -> None:
        """An answer is due after `since`, and is recognised once its preamble has passed."""
        allowance = min(max(_DELAY_MARGIN * self._delay, ROUND_TRIP), _LONGEST_ROUND_TRIP)
        self._is_ours, self._due = False, since + preamble
        self._time = self._due + allowance
        if since < math.inf:
            self._time += _JITTER * self._chance.random()

    def time_answer(self, end: float) -> None:
        """A report has ended then."""
        self._delay = max(end - self._due, _DELAY_MEMORY * self._delay)

    def extend(self, until: float) -> None:
        """The other end may be busy until then."""
        if not self._is_ours:
            self._time = max(self._time, until + _JITTER)

    def has_begun(self, now: float, pause: float) -> bool:
        return self._is_ours and now >= self._time + pause

    def is_overdue(self, now: float) -> bool:
        return not self._is_ours and now >= self._time


class Progress:
    """When the other end was last heard, and when bytes last got through in either direction."""

    def __init__(self, now: float) -> None:
        self._began = self._heard_at = self._moved_at = self._idle_until = now
        self._totals = deque([(now, 0)])  # the last before the window, and all within it

    def hear(self, now: float) -> None:
        self._heard_at = now

    def count(self, total: int, now: float) -> bool:
        """Takes the bytes so far, and returns whether they have grown."""
        if total <= self._totals[-1][1]:
            return False
        self._totals.append((now, total))
        self._moved_at = now
        while self._totals[1][0] <= now - _RATE_WINDOW:
            self._totals.popleft()
        return True

    def bit_rate(self, now: float) -> float:
        """Over the last minute, or since the link began. Between bytes it falls once a second."""
        age = max(math.ceil(now - self._began), 1)
        since = self._began + max(age - _RATE_WINDOW, 0)
        before = max(total for time, total in self._totals if time <= since)
        return 8 * (self._totals[-1][1] - before) / min(age, _RATE_WINDOW)

    def failure(self, now: float, bytes_wait: bool) -> str | None:
        """Why the link should be given up, if it should. It must be asked often."""
        if not bytes_wait:
            self._idle_until = now
        if now - self._heard_at > PATIENCE:
            return f"nothing was heard for {PATIENCE:.0f} s"
        if now - max(self._moved_at, self._idle_until) > _STALL:
            return f"no byte got through for {_STALL:.0f} s"
        if now - self._moved_at > _IDLE and not bytes_wait:
            return f"it was idle for {_IDLE / 60:.0f} minutes"
        return None
