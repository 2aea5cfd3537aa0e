# SPDX-License-Identifier: GPL-3.0-or-later
"""Ungerboeck's model, for an equalizer that asks for the matched filter's samples."""

from dataclasses import replace

import numpy as np

from ...design.link import Link
from ...design.types import Samples
from ...design.whitening import convolution_matrix
from ..framing import cut
from ..results import ChannelEstimate


def unwhitened(
    link: Link, whitened: Samples, channel: ChannelEstimate
) -> tuple[Samples, ChannelEstimate]:
    """The filter V*(1/z*) undoes the whitening: the ISI is h = v * v reversed, and the noise's
    autocorrelation N0 h. The channel is taken as constant over the length of v."""
    isi = link.isi.astype(np.float32)
    matched = np.correlate(cut(whitened, 0, whitened.size + isi.size - 1), isi)
    basis = channel.basis @ convolution_matrix(isi[::-1], channel.basis.shape[2]).T
    return matched, replace(channel, basis=basis, delay=channel.delay - isi.size + 1)
