# SPDX-License-Identifier: GPL-3.0-or-later
"""Python values as GNU Radio messages."""

from typing import Any

import numpy as np
import pmt

_VECTORS = {"u": pmt.init_u8vector, "f": pmt.init_f32vector, "c": pmt.init_c32vector}


def to_pmt(value: Any) -> Any:
    """A tuple of two becomes a pair, so (metadata, array) is a PDU. None is left out of a dict.

    Arrays are flattened to vectors of bytes, floats or complex numbers.
    """
    if isinstance(value, tuple):
        return pmt.cons(*map(to_pmt, value))
    if isinstance(value, dict):
        message = pmt.make_dict()
        for key, item in reversed(value.items()):
            if item is not None:
                message = pmt.dict_add(message, pmt.intern(key), to_pmt(item))
        return message
    if isinstance(value, np.ndarray):
        return _VECTORS[value.dtype.kind](value.size, value.ravel().tolist())
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)
