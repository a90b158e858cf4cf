"""How kernels are compiled."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from vsr.compute.cache import KernelCache
from vsr.compute.lifetimes import HoldingCompiler
from vsr.compute.sources import fingerprint

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": HoldingCompiler,
}
_INLINE: dict[str, Any] = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
_KERNELS: list[Any] = []


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if sources := fingerprint(function.__module__):
        dispatcher._cache = KernelCache(function, sources)
    _KERNELS.append(dispatcher)
    return cast(F, dispatcher)


def ready_kernels() -> int:
    """How many this process has compiled or loaded."""
    return sum(len(dispatcher.overloads) for dispatcher in list(_KERNELS))


def awaits_compiling(module: str) -> bool:
    """Whether the cache could hold kernels of an imported module, and holds none."""
    sources, path = fingerprint(module), sys.modules[module].__file__
    functions = (getattr(each, "py_func", each) for each in vars(sys.modules[module]).values())
    own = next((each for each in functions if inspect.isfunction(each) and each.__code__.co_filename == path), None)
    return bool(sources and own and KernelCache(own, sources).lacks_module)


def inline(function: F) -> F:
    """Compile a helper that only kernels call. LLVM inlines it, so constant arguments unroll its loops."""
    return cast(F, numba.njit(**_INLINE)(function))


def variants(make: F) -> F:
    """Turn a function that returns a closure into one that returns it as a kernel, compiled once for its arguments.

    The arguments are whole numbers or words, and the closure must depend on nothing else: they name it in the cache.
    """
    fingerprint(make.__module__)  # now, while the files are those that were imported

    @functools.cache
    def compiled(*constants: int | str) -> Any:
        function = make(*constants)
        function.__name__ = function.__qualname__ = "_".join(map(str, (function.__name__, *constants)))
        return kernel(function)

    return cast(F, functools.wraps(make)(compiled))
