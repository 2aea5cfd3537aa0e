# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the arguments that many blocks share."""

from typing import Any

from ..design.link import Link


def check_link(link: Any) -> Link:
    """Returns the link."""
    if not isinstance(link, Link):
        raise ValueError(
            f"link must be an ftn.Link (in GRC, the ID of an FTN Link variable), not {link!r}"
        )
    return link
