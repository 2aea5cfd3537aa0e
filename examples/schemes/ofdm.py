# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded OFDM beside our link on the poor channel, by mean power and by peak power.

    python ofdm.py ofdm.png [SUPERFRAMES]

Both send QPSK at 2963 bit/s within 3240 Hz, with an LDPC codeword every 4.15 s.
"""

import sys
from collections.abc import Iterator

import numpy as np
from gnuradio import ftn
from gnuradio.ftn import modem, sim

SIZE, PREFIX, RAMP = 384, 40, 16  # samples: carriers 25 Hz apart, and a guard of 2.5 ms
SYMBOLS, CARRIERS = 94, np.arange(-63, 64)
ROW, COLUMN = np.indices((SYMBOLS, CARRIERS.size))
IS_PILOT = (COLUMN + 6 * ROW) % 12 == 0  # staggered
PILOTS = np.exp(1j * np.pi * COLUMN**2 / 127 + 1j * ROW**2) * IS_PILOT
# The receiver's channel is a sum of paths at these delays, with these Doppler shifts.
BY_DELAY = np.exp(-2j * np.pi * np.outer(25 * CARRIERS, np.linspace(-0.25e-3, 2.5e-3, 17)))
BY_DOPPLER = np.exp(2j * np.pi * np.outer(np.arange(SYMBOLS) * 424 / 9600, np.linspace(-2, 2, 21)))


def ofdm(link: ftn.Link, bits: np.ndarray, sample_rate: float) -> np.ndarray:
    cells = PILOTS.copy()
    cells[~IS_PILOT] = modem.encode(link, bits)
    spectra = np.zeros((SYMBOLS, SIZE), complex)
    spectra[:, CARRIERS] = cells
    symbols = np.fft.ifft(spectra).take(np.arange(-PREFIX, SIZE + RAMP), axis=1, mode="wrap")
    fade = np.sin(np.pi / 2 * (np.arange(RAMP) + 0.5) / RAMP) ** 2  # keeps it within its band
    symbols[:, :RAMP] *= fade
    symbols[1:, :RAMP] += symbols[:-1, -RAMP:] * fade[::-1]
    return symbols[:, :-RAMP].ravel()


def wiener(cells: np.ndarray, means: np.ndarray, weights: np.ndarray, powers: np.ndarray) -> tuple:
    """The paths' MMSE gains, and from them the channel and a better guess at their powers."""
    by_symbol = (BY_DELAY.conj().T * (weights * abs(means) ** 2)[:, None]) @ BY_DELAY
    normal = np.einsum("tp,tq,tab->paqb", BY_DOPPLER.conj(), BY_DOPPLER, by_symbol, optimize=True)
    seen = BY_DOPPLER.conj().T @ (weights * means.conj() * cells) @ BY_DELAY.conj()
    inverse = np.linalg.inv(normal.reshape(seen.size, -1) + np.diag(1 / powers.ravel()))
    gains = (inverse @ seen.ravel()).reshape(seen.shape)
    learned = abs(gains) ** 2 + inverse.diagonal().real.reshape(seen.shape)
    powers = np.outer(learned.sum(1), learned.sum(0)) / learned.sum()
    return BY_DOPPLER @ gains @ BY_DELAY.T, powers


def ofdm_receiver(link: ftn.Link, samples: np.ndarray, sample_rate: float) -> Iterator[np.ndarray]:
    symbols = samples[: SYMBOLS * (SIZE + PREFIX)].reshape(SYMBOLS, -1)[:, PREFIX:]
    cells = np.fft.fft(symbols)[:, CARRIERS]
    cells /= np.sqrt(np.mean(abs(cells) ** 2))
    means, variances = PILOTS.copy(), 1.0 * ~IS_PILOT
    powers, noise, channel = np.full((21, 17), 1 / 357), 0.1, np.ones(cells.shape)
    while True:  # each pass refines the channel with the last one's soft symbols
        for _ in range(2):
            weights = 1 / (noise + variances * abs(channel) ** 2)
            channel, powers = wiener(cells, means, weights, powers)
            noise = 1.1 * np.mean(abs(cells - channel * PILOTS)[IS_PILOT] ** 2)
        data = channel[~IS_PILOT]
        llrs = modem.demap(link, cells[~IS_PILOT] / data, abs(data) ** 2 / noise)
        yield llrs
        posterior = llrs + modem.decode(link, llrs)[0]
        means[~IS_PILOT], variances[~IS_PILOT] = modem.soft_symbols(link, posterior)
        if variances.mean() < 1e-4:
            return


def scenarios(power: str) -> list[sim.Scenario]:
    common = {"modulation": "qpsk", "code": "ldpc"}
    ours = ftn.Link(code_rate=0.5, frames=48, **common)
    layout = {"frames": SYMBOLS // 2, "data_length": np.sum(~IS_PILOT[:2]), "pilot_length": 0}
    rate = ours.bit_rate * SYMBOLS * (SIZE + PREFIX) / 9600 / (2 * np.sum(~IS_PILOT))
    theirs = ftn.Link(code_rate=round(rate, 3), transmitter=ofdm, **layout, **common)
    return [
        sim.Scenario(ours, "poor", "waveform", power=power),
        sim.Scenario(theirs, "poor", receiver=ofdm_receiver, iterations=3, power=power),
    ]


if __name__ == "__main__":
    from comparison import compare

    panels = {"mean": np.arange(3, 6.6, 0.5), "peak": np.arange(8, 16.1)}
    compare(
        sys.argv[1:], ["Our link", "OFDM"], *((scenarios(p), snrs) for p, snrs in panels.items())
    )
