# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks: buffers, tags and ports around the modem."""
