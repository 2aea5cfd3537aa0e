# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card that is a pair of files, made of ALSA's own file and null plugins."""

from pathlib import Path

CONFIG = """
pcm.default {
    type asym
    playback.pcm { type file; slave.pcm { type null }; format raw; file "played" }
    capture.pcm { type file; slave.pcm { type null }; file "/dev/null"; infile "recorded" }
}
pcm.limited { type rate; converter linear; slave { pcm default; rate 8000; format S16_LE } }
"""


def file_card_environment():
    """It is the only card there is. It plays to "played" and records "recorded", as int32.

    "limited" takes no rate under 4000 Hz, and plays int16 at 8000 Hz.
    """
    config = Path("alsa.conf").resolve()
    config.write_text(CONFIG)
    return {"ALSA_CONFIG_PATH": str(config), "GR_CONF_AUDIO_AUDIO_MODULE": "alsa"}
