# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' text, made safe to show."""

import unicodedata

# Control characters, lone surrogates, and the separators of lines and paragraphs.
_HIDDEN_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
# The embeddings, overrides and isolates, which reorder the text that follows them.
_BIDI_CONTROLS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(text: object) -> str:
    r"""The text as one line that cannot steer a terminal or disguise what stands next to it.

    Such characters are shown as Python's escapes: \x1b, \n, \u202e. A byte of a file's name that is
    not UTF-8 is shown as \udcff. All else stays, in any script, so a second call changes nothing.
    """
    return "".join(ascii(each)[1:-1] if _is_unsafe(each) else each for each in str(text))


def _is_unsafe(character: str) -> bool:
    return (
        unicodedata.category(character) in _HIDDEN_CATEGORIES
        or unicodedata.bidirectional(character) in _BIDI_CONTROLS
    )
