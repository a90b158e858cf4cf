"""Working memory inside a kernel. It lives until the kernel returns, as ``lifetimes.py`` describes."""

from typing import Any

import numpy as np

from vsr.compute.compiler import inline

_LINE_BYTES = 64


@inline
def aligned(count: int, dtype: Any) -> Any:
    """An uninitialised array that starts on a cache line. A wide vector that lies across two lines costs double."""
    memory = np.empty(count + _LINE_BYTES, dtype)
    return memory[-np.int64(memory.ctypes.data) % _LINE_BYTES // memory.itemsize :]
