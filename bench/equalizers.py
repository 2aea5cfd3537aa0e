# SPDX-License-Identifier: GPL-3.0-or-later
"""Uncoded BPSK on AWGN: how far each equalizer is from the ISI-free curve, near BER 2e-4."""

import argparse

import numpy as np
from gnuradio import ftn
from gnuradio.ftn import sim
from scipy.special import erfcinv

# The ISI-free curve crosses 2e-4 at 7.97 dB; each tau is tried a little above that.
EBN0_DB = {0.8: 8.1, 0.72: 8.2}
CASES = (
    ("paper", "perfect", "lmmse"),
    ("paper", "perfect", "fde"),
    ("paper", "perfect", "bcjr"),
    ("adaptive", "estimated", "lmmse"),
    ("adaptive", "estimated", "bcjr"),
)


def isi_free_ebn0_db(ber: float) -> float:
    return float(20 * np.log10(erfcinv(2 * ber)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=float, default=3e6, help="a row")
    bits = int(parser.parse_args().bits)
    print("| tau | Eb/N0 | Receiver | Channel | Equalizer | Errors | BER | Loss, dB (95%) |")
    for tau, ebn0_db in EBN0_DB.items():
        for receiver, csi, equalizer in CASES:
            link = ftn.Link(tau=tau, code_rate=1)
            one_pass = 0 if equalizer == "bcjr" or receiver == "paper" else None
            scenario = sim.Scenario(
                link, "awgn", "waveform", receiver, csi, one_pass, equalizer=equalizer
            )
            point = sim.sweep(scenario, ebn0_db=ebn0_db, bits=bits, jobs=1, resume=False).points[0]
            loss, low, high = (
                ebn0_db - isi_free_ebn0_db(each[-1])
                for each in (point.ber, point.ber_low, point.ber_high)
            )
            cells = ebn0_db, receiver, csi, equalizer, point.errors[-1], f"{point.ber[-1]:.1e}"
            print(
                f"| {tau}",
                *cells,
                f"{loss:.2f} ({low:.2f} to {high:.2f})",
                sep=" | ",
                end=" |\n",
                flush=True,
            )


if __name__ == "__main__":
    main()
