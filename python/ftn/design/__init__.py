# SPDX-License-Identifier: GPL-3.0-or-later
"""What is computed once for a link: its settings, pulses, ISI model and pilots."""
