# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card that is a pair of files, made of ALSA's own file and null plugins."""

import os
from pathlib import Path

CONFIG = """
pcm.default {
    type asym
    playback.pcm { type file; slave.pcm { type null }; format raw; file "played" }
    capture.pcm { type file; slave.pcm { type null }; file "/dev/null"; infile "recorded" }
}
"""


def file_card_environment():
    """It is the only card there is. It plays to "played" and records "recorded", as int32."""
    config = Path("alsa.conf").resolve()
    config.write_text(CONFIG)
    return os.environ | {"ALSA_CONFIG_PATH": str(config), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}
