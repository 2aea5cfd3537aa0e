# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks: buffers, tags and ports around the modem."""

from ..gnuradio_check import require_gnuradio

require_gnuradio()
