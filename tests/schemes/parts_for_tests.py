# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme that shares nothing with ours but the code: plain OFDM, for a steady channel."""

import numpy as np
from gnuradio import ftn
from gnuradio.ftn import modem

CARRIERS = np.arange(-40, 40)  # of 256: 3000 Hz
TRAINING = np.exp(1j * np.pi * CARRIERS**2 / 80)


def tones(link, bits, sample_rate):
    spectra = np.zeros((link.frames + 1, 256), complex)
    spectra[:, CARRIERS] = [TRAINING, *modem.encode(link, bits).reshape(link.frames, -1)]
    return 7 * np.fft.ifft(spectra).take(np.arange(-32, 256), axis=1, mode="wrap").ravel()


def cells_of(link, samples):
    symbols = samples[: 288 * (link.frames + 1)].reshape(-1, 288)[:, 16:-16]
    return np.fft.fft(np.roll(symbols, -16, axis=1))[:, CARRIERS]


def trained(link, samples, sample_rate):
    training, *data = cells_of(link, samples)
    return modem.demap(link, (data / training * TRAINING).ravel(), 5.0)


def link_of_tones(**settings):
    frame = {"pilot_length": 0, "data_length": 80, "frames": 12, "code_rate": "1/2"}
    return ftn.Link(modulation="qpsk", transmitter=tones, **frame | settings)
