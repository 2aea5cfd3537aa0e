# SPDX-License-Identifier: GPL-3.0-or-later
"""Our matrices are small: more BLAS threads only spin, on cores that a flowgraph needs."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, where it has one, in time to be found)
from threadpoolctl import ThreadpoolController

# Found at import: in a block's thread, the search can deadlock with another thread's import.
_LIBRARIES = ThreadpoolController()
_lock, _limit, _users = threading.Lock(), ExitStack(), set[object]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so it returns only when the last user leaves."""
    user = object()
    try:
        with _lock:
            if not _users:
                _limit.enter_context(_LIBRARIES.limit(limits=1, user_api="blas"))
            _users.add(user)
        yield
    finally:
        with _lock:
            _users.discard(user)
            if not _users:
                _limit.close()
