# The extension checks its own arguments; see bindings/blocks.
from typing import Any

def __getattr__(name: str) -> Any: ...
