# SPDX-License-Identifier: GPL-3.0-or-later
"""How many jobs run at once."""

import os

from .checks import check_integer

MOST_JOBS = 1024


def job_count(jobs: int | None) -> int:
    """None is one for each core that this process may use."""
    if jobs is not None:
        return check_integer("jobs", jobs, 1, MOST_JOBS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
