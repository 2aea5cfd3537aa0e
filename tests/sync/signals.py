# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise and simple signals at the working rate, made without the transmitter."""

import numpy as np


def noise(count, seed=0):
    """White, of unit power."""
    return (np.random.default_rng(seed).standard_normal(2 * count, "f4") / 2**0.5).view("c8")


def tone(count, frequency, drift=0.0):
    time = np.arange(count)
    return np.exp(2j * np.pi * (frequency + drift * time / 2) * time).astype(np.complex64)


def pulses(chips, places, count, rolloff=0.35):
    """Root-raised-cosine pulses, two samples wide, at any places. Unit chips give unit power."""
    frequencies = np.fft.fftfreq(count)
    excess = np.clip((2 * np.abs(frequencies) - (1 - rolloff) / 2) / rolloff, 0, 1)
    whole = np.floor(places).astype(int)
    # A delay of less than a sample, by its Taylor series.
    spectrum, term, values = 0, np.ones(count, complex), np.asarray(chips, complex)
    for order in range(1, 12):
        impulses = np.zeros(count, complex)
        np.add.at(impulses, whole, values)
        spectrum = spectrum + term * np.fft.fft(impulses)
        term, values = term * -2j * np.pi * frequencies / order, values * (places - whole)
    return np.fft.ifft(2 * spectrum * np.cos(np.pi / 2 * excess)).astype(np.complex64)


def qpsk(count, seed=0):
    return np.exp(0.5j * np.pi * (np.random.default_rng(seed).integers(0, 4, count) + 0.5))
