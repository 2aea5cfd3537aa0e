# SPDX-License-Identifier: GPL-3.0-or-later
"""A small neural network as a channel estimator, beside the paper's LSSE and our adaptive one.

    python learned_estimator.py learned.png [SUPERFRAMES]

The network looks at a tap's statistics over a superframe, and chooses the filter that smooths its
LSSE estimates from pilot to pilot. It is trained on model 1, with seeds that the test does not use.
"""

import sys
from collections.abc import Callable

import numpy as np
from gnuradio import ftn
from gnuradio.ftn import modem, sim

LINK = ftn.Link(frames=48)
REACH, HIDDEN = 4, 16  # pilots each side in the filter; neurons


def inputs(link: ftn.Link, whitened: np.ndarray) -> tuple:
    """Each tap's features, its estimates around each pilot, the pilots' times, and N0."""
    taps, noise = modem.estimate_lsse(link, whitened, "hold")
    first = (link.effective_taps + link.pilot_length) // 2
    times = first + link.frame_length * np.arange(link.frames + 1)
    raw = taps[times].T
    power = np.mean(abs(raw) ** 2, axis=1)
    alike = [np.mean(raw[:, lag:] * raw[:, :-lag].conj(), axis=1).real / power for lag in (1, 2, 4)]
    features = np.column_stack([np.log(power / noise) / 3, *alike, np.ones(power.size)])
    padded = np.pad(raw, [(0, 0), (REACH, REACH)], "edge")
    near = padded[:, np.arange(times.size)[:, None] + np.arange(2 * REACH + 1)]
    return features, near, times, noise


def train(superframes: int = 12, steps: int = 3000) -> list:
    """Adam, on the squared error against the true taps, in units of N0."""
    scenario = sim.Scenario(LINK, "model1")
    data = sim.Dataset(scenario, ebn0_db=[6, 9, 12], superframes=superframes, seed=1000, jobs=1)
    # The response is the taps convolved with the ISI model v, so least squares undoes that.
    delays = np.arange(data.taps)[:, None] + data.delay - np.arange(LINK.tap_count)
    to_taps = np.linalg.pinv(np.interp(delays, range(LINK.isi.size), LINK.isi, 0, 0))
    examples = []
    for row in data:
        features, near, times, noise = inputs(LINK, row["whitened"])
        true = to_taps @ row["response"][times].T
        normal = (near.conj().swapaxes(1, 2) @ near).real / noise
        examples.append((features, normal, np.einsum("tpk,tp->tk", near.conj(), true).real / noise))
    features, normal, target = map(np.concatenate, zip(*examples, strict=True))

    random = np.random.default_rng(0)
    weights = [random.normal(size=(features.shape[1], HIDDEN)), np.zeros((HIDDEN, 2 * REACH + 1))]
    moments = [[0, 0], [0, 0]]
    for step in range(steps):
        hidden = np.tanh(features @ weights[0])
        error = np.einsum("tjk,tk->tj", normal, hidden @ weights[1]) - target
        slopes = features.T @ (error @ weights[1].T * (1 - hidden**2)), hidden.T @ error
        for weight, slope, moment in zip(weights, slopes, moments, strict=True):
            moment[:] = 0.9 * moment[0] + 0.1 * slope, 0.99 * moment[1] + 0.01 * slope**2
            weight -= 0.01 * (1 - step / steps) * moment[0] / (np.sqrt(moment[1]) + 1e-9)
    return weights


def make_estimator(weights: list) -> Callable:
    def learned(link: ftn.Link, whitened: np.ndarray) -> tuple:
        features, near, times, noise = inputs(link, whitened)
        smooth = np.einsum("tpk,tk->tp", near, np.tanh(features @ weights[0]) @ weights[1])
        return np.array([np.interp(range(whitened.size), times, tap) for tap in smooth]).T, noise

    return learned


def scenarios() -> list[sim.Scenario]:
    estimators = ["lsse", make_estimator(train())]
    papers = [sim.Scenario(LINK, "model1", receiver="paper", estimator=each) for each in estimators]
    return [sim.Scenario(LINK, "model1"), *papers]


if __name__ == "__main__":
    from comparison import compare

    names = ["Our adaptive receiver", "The paper's, LSSE", "The paper's, learned"]
    compare(sys.argv[1:], names, (scenarios(), np.arange(5, 12.0)))
