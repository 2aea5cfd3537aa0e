# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings, read and written a block at a time: raw samples, SigMF, WAV and FLAC."""
