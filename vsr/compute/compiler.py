"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINE: dict[str, Any] = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return cast(F, numba.njit(cache=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a helper that only kernels call. LLVM inlines it, so constant arguments unroll its loops."""
    return cast(F, numba.njit(**_INLINE)(function))
