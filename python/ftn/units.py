# SPDX-License-Identifier: GPL-3.0-or-later
"""Units that suit a quantity's size, for headings and axes in any band."""

_PREFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""))
_TIME_PREFIXES = ((1.0, ""), (1e-3, "m"), (1e-6, "u"), (1e-9, "n"))
_SPOKEN_IN_FULL = ("Bd", "bit/s")  # below 10,000, as in 2400 Bd


def unit_for(size: float, unit: str) -> tuple[float, str]:
    """The divisor and the name of the unit for values up to `size`: (1e-6, "us") for 2.5e-6 s.

    Seconds take the prefixes below 1, and all other units those above.
    """
    size = float(f"{abs(size):.10g}")  # 1 ms may have been computed as 0.99999...
    if not size or (unit in _SPOKEN_IN_FULL and size < 10_000):
        return 1.0, unit
    prefixes = _TIME_PREFIXES if unit == "s" else _PREFIXES
    scale, prefix = next((each for each in prefixes if size >= each[0]), prefixes[-1])
    return scale, prefix + unit


def with_unit(value: float, unit: str, digits: int = 4) -> str:
    """Such as "3 kHz" or "410 ns", rounded to so many significant digits."""
    rounded = float(f"{value:.{digits}g}")
    scale, name = unit_for(rounded, unit)
    return f"{rounded / scale:.{max(digits, 4)}g} {name}"


def duration(seconds: float) -> str:
    """To a hundredth of a second, or to three digits if that would hide it."""
    return f"{seconds:.2f} s" if seconds >= 0.1 or not seconds else with_unit(seconds, "s", 3)
