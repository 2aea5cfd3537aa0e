# The extension checks its own arguments; see bindings/kernels.
from typing import Any

def __getattr__(name: str) -> Any: ...
