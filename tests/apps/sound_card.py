# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card that is a pair of files, made of ALSA's own file and null plugins."""

import os
from pathlib import Path


def file_card_environment(played, recorded):
    """It is the only card there is. Samples are 32-bit integers."""
    config = Path("alsa.conf").resolve()
    config.write_text(
        f'pcm.default {{ type file; slave.pcm {{ type null }}; format raw; file "{played}"; '
        f'infile "{recorded}" }}\n'
    )
    return os.environ | {"ALSA_CONFIG_PATH": str(config), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}
