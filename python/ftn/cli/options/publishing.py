# SPDX-License-Identifier: GPL-3.0-or-later
"""What simulate and results share: a sweep's table, gaps, plot and files."""

import argparse
import json
from dataclasses import asdict
from typing import Any

from ...sim import Results
from ...sim.gaps import check_ber
from ...sim.measurement import check_destination, is_plot
from ...sim.plots import COLUMN_WIDTH, QUANTITIES, check_width
from .. import options
from .scenario_options import add_report_arguments


def add_publishing_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("results")
    add_report_arguments(group)
    options.add_number(
        group, "--gap", "BER", "give each curve's gap in dB to the first, at this BER"
    )
    text = f"draw only this, for a paper: {', '.join(QUANTITIES)}"
    group.add_argument("--plot", type=options.choice(QUANTITIES), metavar="QUANTITY", help=text)
    options.add_number(group, "--width", "INCHES", f"of that plot (default {COLUMN_WIDTH})")
    return group


class Publisher:
    """Checks the options at once, rather than after a sweep. `style` is that of Results.plot."""

    def __init__(self, args: argparse.Namespace, reference: int | str = 0, **style: Any) -> None:
        self._args, self._reference = args, reference
        style |= {"quantity": args.plot, "width": args.width}
        self._style = {name: value for name, value in style.items() if value is not None}
        self.found_all_gaps = True
        for file in args.out:
            check_destination(file)
        if self._style and not any(map(is_plot, args.out)):
            raise ValueError("name a file for the plot, as in --out ber.pdf")
        if args.width is not None:
            check_width(args.width)
        if args.gap is not None:
            check_ber(args.gap)

    def __call__(self, results: Results) -> None:
        for file in self._args.out:
            results.save(file, **self._style if is_plot(file) else {})
        gaps = self._gaps(results) if self._args.gap is not None else []
        if self._args.json:
            more = {"gaps": [fields for fields, _ in gaps]} if gaps else {}
            print(json.dumps(json.loads(results.to_json()) | more, indent=1), flush=True)
        else:
            print(results, *[""] * bool(gaps), *(text for _, text in gaps), sep="\n", flush=True)

    def _gaps(self, results: Results) -> list[tuple[dict[str, Any], str]]:
        """Each for JSON and as text. A curve that gives none does not hide the others'."""
        names, found = list(results.curves()), []
        reference = names[self._reference] if isinstance(self._reference, int) else self._reference
        for name in [name for name in names if name != reference] or names:
            try:
                gap = results.gap(self._args.gap, name, reference)
                found.append((asdict(gap), str(gap)))
            except ValueError as error:
                self.found_all_gaps = False
                found.append(({"curve": name, "problem": str(error)}, f"No gap: {error}"))
        return found
