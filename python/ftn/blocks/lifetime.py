# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a block live as long as its flowgraph, and no longer."""

import gc
from collections.abc import Iterable
from typing import Any, ClassVar

from gnuradio import gr

from .. import _blocks

# A block may hold megabytes in a cycle of references, which Python's collector would put off,
# since it counts objects and not bytes. Collecting takes tens of milliseconds, so it is batched.
_RELEASES_PER_COLLECTION = 16


class PythonBlock(gr.basic_block):
    """A block that is kept while a flowgraph uses it.

    A flowgraph does not own its Python blocks, and crashes if one is collected. So each is noted
    when it is connected. Making a new one releases those that no flowgraph holds any more.
    """

    _connected: ClassVar[set["PythonBlock"]] = set()
    _released = 0

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        PythonBlock._release_unused()
        super().__init__(name, inputs, outputs)

    @classmethod
    def _release_unused(cls) -> None:
        count = len(cls._connected)
        cls._connected.difference_update(
            [each for each in cls._connected.copy() if not _blocks.is_in_flowgraph(each.gateway)]
        )
        cls._released += count - len(cls._connected)
        if cls._released >= _RELEASES_PER_COLLECTION:
            cls._released = 0
            gc.collect()

    def to_basic_block(self) -> Any:
        self._connected.add(self)
        return super().to_basic_block()


def forward_messages(outer: gr.hier_block2, inner: Any, ports: Iterable[str]) -> None:
    """Makes some output message ports of a block those of the hierarchical block around it.

    With GNU Radio's own msg_connect, the outer block would own itself, and never be freed.
    """
    for port in ports:
        outer.message_port_register_hier_out(port)
        _blocks.connect_to_parent(inner.to_basic_block(), outer.to_basic_block(), port)
