# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether GNU Radio can be used here. Only blocks and radios need it."""

from importlib.util import find_spec


def has_gnuradio() -> bool:
    """True if this Python sees GNU Radio, and our blocks were built for it."""
    return all(find_spec(name) for name in ("gnuradio.gr", "gnuradio.ftn._blocks"))


def require_gnuradio() -> None:
    if not has_gnuradio():
        raise ImportError(
            "blocks and radios need GNU Radio, which this gr-ftn is without: install GNU Radio "
            "3.10.5 or later (gnuradio-dev with apt, or gnuradio with conda), then install gr-ftn "
            "in its Python"
        )
