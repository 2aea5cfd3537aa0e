# SPDX-License-Identifier: GPL-3.0-or-later
"""Link format 1. The golden bytes must never be made again."""

from contextlib import suppress

import numpy as np
import pytest
from arq.ether import Ether
from gnuradio.ftn.arq import check_call, frames
from gnuradio.ftn.arq.bursts import ControlHeard, PacketHeard
from gnuradio.ftn.arq.call_signs import call_number, morse, numbered_call
from gnuradio.ftn.arq.frames import Accept, Broadcast, Call, ChannelReport, Data, Report, Signature
from hypothesis import given
from hypothesis import strategies as st

SOUNDING = ChannelReport(12.5, 1.5, 2.2, -3)
CALL = Call(0x1234567, "N0CALL-1", "N0CALL-2")
CONTROLS = {
    "2af37bc11170826b96cd": Report(0xABCDEF, 70000, 2, (0, 3), True, False, True, SOUNDING),
    "448d159e26af379cb668": Accept(0x1234567, 0x89ABCDE, SOUNDING),
    "aaf37bd3cd20609f2c00": Signature(0xABCDEF, "N0CALL-15", frames.CLOSE, True),
}
PAYLOADS = {
    "10012345674e3043414c4c2d313e4e3043414c4c2d32": CALL,
    "1100abcdef000111706869": Data(0xABCDEF, 70000, b"hi"),
    "124e3043414c4c3e613e62": Broadcast("N0CALL", b"a>b"),
}


def test_the_golden_frames():
    for text, frame in CONTROLS.items():
        assert (frames.pack_control(frame).hex(), frames.parse_control(bytes.fromhex(text))) == (
            text,
            frame,
        )
    for text, frame in PAYLOADS.items():
        assert (frames.pack_payload(frame).hex(), frames.parse_payload(bytes.fromhex(text))) == (
            text,
            frame,
        )
    assert frames.link_ids(CALL, 0x89ABCDE) == (0xF643B8, 0xF643B9)
    assert frames.label_of(0xABCDEF, 2) == 258


@given(st.from_regex(r"[A-Z0-9]{3,7}(-([1-9]|1[0-5]|T|R))?", fullmatch=True))
def test_every_call_sign_has_a_number(call):
    assert call_number(call) < 2**41 and numbered_call(call_number(call)) == call


@pytest.mark.parametrize(
    "call", ["", "AB", "N0CALL-16", "N0CALL-0", "TOOLONG1", "N0\nCALL", "ßß1", 7]
)
def test_other_text_is_no_call_sign(call):
    with pytest.raises(ValueError, match="call sign"):
        check_call(call)


def test_morse_has_the_standard_timing():
    """PARIS, with the space after it, is 50 dots long; here it has 3 before it and 3 after."""
    dots = np.abs(morse("PARIS", 8000))[240::480] > 0.5
    text = "".join("#" if each else " " for each in dots)
    assert text == "   # ### ### #   # ###   # ### #   # #   # # #   "


def test_a_gap_or_a_repeat_gives_nothing_even_where_the_offset_wraps():
    frame = frames.parse_payload(frames.pack_payload(Data(1, 2**32 + 2, b"abcd")))
    news = [frame.beyond(2**32 + n) for n in range(-1, 8)]
    assert news == [b"", b"", b"", b"abcd", b"bcd", b"cd", b"d", b"", b""]


def parsed(parse, messages):
    """Only ValueError may come of bad bytes."""
    for message in messages:
        with suppress(ValueError):
            message = parse(message)
        if not isinstance(message, bytes):
            yield message


PAYLOAD = st.builds(
    lambda *parts: b"".join(parts),
    st.sampled_from([b"", b"\x10\0\0\0\1", b"\x11", b"\x12", b"\x20"]),
    st.sampled_from([b"", b"CCC>", b"BBB>AAA"]),
    st.binary(max_size=12),
)


@given(st.lists(st.binary(min_size=10, max_size=10)), st.lists(PAYLOAD), st.booleans())
def test_any_burst_is_survived(messages, payloads, knows_the_link):
    """Reports may even carry the link's own id. They can end the link, but not change its bytes."""
    ether = Ether(0)
    a, _ = ether.operators
    a.write(50000)
    a.protocol.connect("AAA", "BBB")
    ether.run(6)
    link = a.protocol._session.parties.peer_link
    for frame in parsed(frames.parse_control, messages):
        own = frame._replace(link=link) if knows_the_link and hasattr(frame, "link") else frame
        a.protocol.hear(ControlHeard(own, ether.now, 5), ether.now)
        ether.run(2)
    for frame in parsed(frames.parse_payload, payloads):
        heard = PacketHeard(frames.label_of(link, 1), ether.now, frame, (), SOUNDING, "hf-100", 8)
        a.protocol.hear(heard, ether.now)
        ether.run(2)
    ether.check()
