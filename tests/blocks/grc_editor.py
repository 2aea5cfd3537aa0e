# SPDX-License-Identifier: GPL-3.0-or-later
"""python grc_editor.py FILE.grc...: opens flowgraphs on GRC's own canvas, which needs a display.

It prints, as JSON, each one's errors by block, and its boxes and wires as GRC draws them. A
picture of each goes into the current folder.
"""

import json
import sys
from pathlib import Path

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

from gnuradio.grc.gui.Platform import Platform  # noqa: E402, I001 (GRC's imports need it first)
from gi.repository import Gtk  # noqa: E402
from gnuradio import gr  # noqa: E402
from gnuradio.grc.gui import Actions, Utils  # noqa: E402
from gnuradio.grc.gui.canvas import flowgraph as canvas  # noqa: E402


def wire(connection):
    x, y = connection.coordinate
    points = [(x + dx, y + dy) for _, (dx, dy) in connection._line_path_cr.copy_path_flat()]
    ports = connection.source_port, connection.sink_port
    return {"ports": [f"{p.parent_block.name}:{p._dir}:{p.key}" for p in ports], "points": points}


def opened(platform, path):
    flowgraph = platform.make_flow_graph()
    flowgraph.grc_file_path = path
    flowgraph.import_data(platform.parse_flow_graph(path))
    flowgraph.update()
    Utils.make_screenshot(flowgraph, f"{Path(path).stem}.png")
    boxes = {block.name: block.get_extents() for block in flowgraph.blocks}
    boxes |= {f"{b.name}'s comment": b.get_extents_comment() for b in flowgraph.blocks if b.comment}
    return {
        "errors": {b.name: b.get_error_messages() for b in flowgraph.blocks if not b.is_valid()},
        "boxes": boxes,
        "wires": list(map(wire, flowgraph.connections)),
    }


def main(paths):
    application = Gtk.Application()
    application.set_default()
    canvas._ContextMenu = lambda _: None  # it needs the main window
    for name in dir(Actions):
        if name.startswith("TOGGLE_"):  # as in a new installation
            getattr(Actions, name).set_active(name.endswith(("BLOCK_COMMENTS", "_EVALUATION")))
    versions = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(
        version=gr.version(), version_parts=versions, prefs=gr.prefs(), install_prefix=gr.prefix()
    )
    platform.build_library()
    print(json.dumps({Path(path).stem: opened(platform, path) for path in paths}))


if __name__ == "__main__":
    main(sys.argv[1:])
