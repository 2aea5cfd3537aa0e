# SPDX-License-Identifier: GPL-3.0-or-later
"""Why bytes of a burst are missing, and which mode would have carried them."""
