# SPDX-License-Identifier: GPL-3.0-or-later
"""Superimposed pilots beside our multiplexed ones, on the flutter channel: 10 Hz of Doppler spread.

    python superimposed_pilots.py pilots.png [SUPERFRAMES]

A known sequence is added to every symbol, so the channel is watched all the time, and no symbol is
given up. The idea is that of arXiv 2503.17565. Each link sends QPSK at 2222 bit/s, with one pulse.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from gnuradio import ftn
from gnuradio.ftn import modem, sim
from numpy.lib.stride_tricks import sliding_window_view

SHARE = 0.15  # of the power, in the pilots
DELAYS = np.arange(-1, 5)  # of the channel's taps, in symbols
WINDOW, KEPT = 512, 256  # symbols that are fitted together, and those in their middle that are used
SPREAD = 10 / 3333  # the Doppler spread that the receiver expects, in cycles a symbol

# The basis: the strongest eigenvectors of the fading's covariance (Karhunen and Loeve).
LAGS = np.subtract.outer(np.arange(WINDOW), np.arange(WINDOW))
STRENGTHS, VECTORS = np.linalg.eigh(np.exp(-((np.pi * SPREAD * LAGS) ** 2) / 2))
BASIS = VECTORS[:, -8:] * np.sqrt(STRENGTHS[-8:])


def pilots(count: int) -> np.ndarray:
    return np.sqrt(SHARE) * np.exp(2j * np.pi * np.random.RandomState(1).rand(count))


def superimposed(link: ftn.Link, bits: np.ndarray, sample_rate: float) -> np.ndarray:
    data = np.sqrt(1 - SHARE) * modem.encode(link, bits)
    return modem.modulate(link, data + pilots(data.size), sample_rate)


def delayed(link: ftn.Link, symbols: np.ndarray) -> np.ndarray:
    """What each tap would deliver, as (symbols, taps)."""
    shaped = np.pad(np.convolve(symbols, link.isi), 8)
    return shaped[8 + np.arange(symbols.size)[:, None] - DELAYS]


def windows(values: np.ndarray) -> np.ndarray:
    edge = [((WINDOW - KEPT) // 2,) * 2] + [(0, 0)] * (values.ndim - 1)
    return sliding_window_view(np.pad(values, edge), WINDOW, axis=0)[::KEPT]


def expand(
    whitened: np.ndarray, inputs: np.ndarray, noise: np.ndarray, powers: np.ndarray
) -> tuple:
    """Each tap's MMSE estimate in the basis, as (symbols, taps), and its power."""
    scale = 1 / np.sqrt(noise)
    terms = windows(inputs * scale[:, None] * np.sqrt(powers))[:, :, None] * BASIS.T
    terms = terms.reshape(len(terms), -1, WINDOW)
    inverse = np.linalg.inv(terms.conj() @ terms.swapaxes(1, 2) + np.eye(terms.shape[1]))
    weights = inverse @ (terms.conj() @ windows(whitened * scale)[..., None])
    weights = weights.reshape(len(terms), DELAYS.size, -1)
    taps = weights @ BASIS[(WINDOW - KEPT) // 2 :][:KEPT].T * np.sqrt(powers)[:, None]
    learned = 1 - inverse.diagonal(0, 1, 2).real.reshape(weights.shape)
    change = np.sum(abs(weights) ** 2, axis=(0, 2)) / learned.sum(axis=(0, 2))
    return taps.swapaxes(1, 2).reshape(-1, DELAYS.size), np.maximum(powers * change, 1e-4)


def basis_expansion(
    link: ftn.Link, samples: np.ndarray, sample_rate: float
) -> Iterator[np.ndarray]:
    count = link.superframe_length
    whitened = modem.whiten(link, modem.matched_filter(link, samples, sample_rate))[:count]
    whitened /= np.sqrt(np.mean(abs(whitened) ** 2))
    known, priors, means, doubt = pilots(count), None, 0, 1 - SHARE
    powers, noise, level = np.full(DELAYS.size, 1 / DELAYS.size), 0.3, np.full(count, 0.7)
    while doubt > 1e-4:
        inputs = delayed(link, known + np.sqrt(1 - SHARE) * means)
        taps, powers = expand(whitened, inputs, noise + doubt * level, powers)
        level = (np.sum(abs(taps) ** 2, axis=1) + powers.sum()) / 2
        left = np.mean(abs(whitened - np.sum(taps * inputs, axis=1)) ** 2)
        noise = max(left - doubt * np.mean(np.sum(abs(taps) ** 2, axis=1)), 0.01)
        channel = modem.ChannelEstimate.from_taps(link, np.sqrt(1 - SHARE) * taps, noise)
        data = whitened - np.sum(taps * delayed(link, known), axis=1)
        llrs = modem.equalize(link, data, replace(channel, delay=DELAYS[0]), priors).llrs
        yield llrs
        priors = modem.decode(link, llrs)[0]
        # The equalizer's own LLRs hold this noise, so with them the fit would confirm itself.
        means, variances = modem.soft_symbols(link, priors)
        doubt = (1 - SHARE) * variances.mean()


def scenarios() -> list[sim.Scenario]:
    common = {"modulation": "qpsk", "code": "ldpc"}
    ours = ftn.Link.from_preset("fast-fading", code_rate=0.5, frames=96, **common)
    theirs = ftn.Link(
        code_rate=0.335, frames=36, pilot_length=0, transmitter=superimposed, **common
    )
    return [
        sim.Scenario(ours, "flutter", "waveform"),
        sim.Scenario(theirs, "flutter", receiver=basis_expansion),
    ]


if __name__ == "__main__":
    from comparison import compare

    names = ["Ours: 32 pilots in 96 symbols", "Superimposed pilots"]
    compare(sys.argv[1:], names, (scenarios(), np.arange(1.5, 5.1, 0.5)))
