# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress and notices, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[float, str], None]  # the share that is done, and a note


def notify(text: str) -> None:
    """Prints a line, clear of any bar."""
    from tqdm import tqdm

    tqdm.write(text, sys.stderr)


@contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[Report]:
    """A terminal sees the bar almost at once; a log gets it twice a minute."""
    if not shown:
        yield lambda share, note: None
        return
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else 30
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    with tqdm(
        total=1,
        desc=label,
        bar_format=layout,
        delay=interval,
        mininterval=interval,
        miniters=0,
        smoothing=0,
        leave=False,
        dynamic_ncols=True,
    ) as bar:

        def report(share: float, note: str) -> None:
            bar.set_postfix_str(note, refresh=False)
            bar.update(min(share, 0.9999) - bar.n)

        yield report
