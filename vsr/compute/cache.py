"""Compiled kernels on disk. Whatever goes wrong here costs a compilation, and nothing more.

Numba's own cache watches only the file that a kernel stands in, and trusts what it reads. Here each compiled kernel is
one file, ``module.kernel.sources.build.kernel``: ``sources`` is the fingerprint of all that it was made from, and
``build`` a hash of its argument types, the processor and the compiler. The file starts with a checksum of the rest.
"""

import hashlib
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

_SUFFIX = ".kernel"
_PARTIAL = ".partial"
_CHECKSUM_BYTES = 32
_ABANDONED_SECONDS = 3600  # a partial file of this age has no writer any more


class KernelCache(caching.NullCache):
    """Takes the place of a Numba dispatcher's cache. It uses the folder that Numba would."""

    def __init__(self, function: Callable[..., Any], sources: str) -> None:
        self._function, self._sources = function, sources
        self._source_file = Path(function.__code__.co_filename)

    @cached_property
    def _store(self) -> Any:
        """Numba's means to find a folder, and to pack and unpack a kernel. None if no folder is writable."""
        try:
            return caching.CompileResultCacheImpl(self._function)
        except RuntimeError:
            return None

    @property
    def lacks_module(self) -> bool:
        """Whether there is a folder, and it holds no kernel of this one's source file as that is now."""
        folder = self._store and Path(self._store.locator.get_cache_path())
        return bool(folder) and not any(folder.glob(f"{self._source_file.stem}.*.{self._sources}.*{_SUFFIX}"))

    def _path(self, argument_types: Any, codegen: Any) -> Path:
        versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
        build = hashlib.sha256(repr((argument_types, codegen.magic_tuple(), versions)).encode()).hexdigest()[:12]
        name = f"{self._source_file.stem}.{self._function.__name__}.{self._sources}.{build}{_SUFFIX}"
        return Path(self._store.locator.get_cache_path(), name)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The kernel for these argument types, or None if it has to be compiled."""
        if self._store is None:
            return None
        try:
            content = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, packed = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(packed).digest() != checksum:
            return None
        rtsys.initialize(target_context)  # a whole refresh would import all that Numba needs only to compile
        return self._store.rebuild(target_context, pickle.loads(packed))

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep a kernel that was just compiled, and delete those that can no longer be used."""
        if self._store is None or not self._store.check_cachable(cres):
            return
        path, packed = self._path(sig, cres.codegen), serialize.dumps(self._store.reduce(cres))
        partial = path.with_name(uuid.uuid4().hex + _PARTIAL)
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._prune(path.parent)
            try:
                partial.write_bytes(hashlib.sha256(packed).digest() + packed)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _prune(self, folder: Path) -> None:
        """The folder serves one folder of source files, and nothing else."""
        for path in list(folder.iterdir()):
            with suppress(OSError):
                if self._is_stale(path):
                    path.unlink()

    def _is_stale(self, path: Path) -> bool:
        if path.suffix == _PARTIAL:
            return time.time() - path.stat().st_mtime > _ABANDONED_SECONDS
        if path.suffix != _SUFFIX:
            return path.suffix in (".nbi", ".nbc")  # Numba's own cache, which earlier releases used
        module, *rest = path.name.split(".")
        if module == self._source_file.stem:
            return self._sources not in rest
        return not self._source_file.with_stem(module).exists()
