# SPDX-License-Identifier: GPL-3.0-or-later
"""The states of one link, and every transition between them. docs/operate/link.md draws them."""

from enum import Enum, auto


class State(Enum):
    OPENING = auto()  # the call is accepted, but the other end has not yet shown that it knows
    OPEN = auto()
    CLOSING = auto()  # all is delivered, and "close" has been sent
    CONFIRMING = auto()  # it is over, and "closed" is still to be sent
    ABORTING = auto()  # it is over, and "abort" is still to be sent
    ENDED = auto()

    @property
    def is_over(self) -> bool:
        return self in (State.CONFIRMING, State.ABORTING, State.ENDED)


class Trigger(Enum):
    REPORT_HEARD = "report heard"
    ALL_DELIVERED = "close() and all delivered"
    MORE_BYTES = "more bytes"
    NO_ANSWER = "four tries"
    CLOSE_HEARD = "close heard"
    END_HEARD = "closed, abort or a new link heard"
    GIVE_UP = "abort() or a timer"
    FAREWELL_SENT = "sent"


# A trigger that a state does not list is ignored in it.
TRANSITIONS: dict[State, dict[Trigger, State]] = {
    State.OPENING: {
        Trigger.REPORT_HEARD: State.OPEN,
        Trigger.ALL_DELIVERED: State.CLOSING,
        Trigger.CLOSE_HEARD: State.CONFIRMING,
        Trigger.END_HEARD: State.ENDED,
        Trigger.GIVE_UP: State.ABORTING,
    },
    State.OPEN: {
        Trigger.ALL_DELIVERED: State.CLOSING,
        Trigger.CLOSE_HEARD: State.CONFIRMING,
        Trigger.END_HEARD: State.ENDED,
        Trigger.GIVE_UP: State.ABORTING,
    },
    State.CLOSING: {
        Trigger.MORE_BYTES: State.OPEN,
        Trigger.NO_ANSWER: State.ENDED,
        Trigger.CLOSE_HEARD: State.CONFIRMING,
        Trigger.END_HEARD: State.ENDED,
        Trigger.GIVE_UP: State.ABORTING,
    },
    State.CONFIRMING: {Trigger.FAREWELL_SENT: State.ENDED},
    State.ABORTING: {Trigger.FAREWELL_SENT: State.ENDED},
    State.ENDED: {Trigger.CLOSE_HEARD: State.CONFIRMING},  # the other end missed "closed"
}
