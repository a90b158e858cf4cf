"""Which source a kernel is made from: its own module, and the modules of its package that this imports in turn."""

import ast
import functools
import hashlib
import re
import sys
from contextlib import suppress
from pathlib import Path

# Parsing whole files would take longer than importing them.
_IMPORT = re.compile(rb"^[ \t]*((?:from [\w.]+ )?import (?:\([^)]*\)|.*))", re.MULTILINE)


def _file(module: str) -> Path | None:
    """The source file of a module. None where the name is no module, or the package was installed without source."""
    package, *parts = module.split(".")
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        stem = Path(folder, *parts)
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.is_file():
                return path
    return None


def _imports(source: bytes) -> list[ast.stmt]:
    statements = []
    for text in _IMPORT.findall(source):
        with suppress(SyntaxError):  # a line of prose
            statements += ast.parse(text).body
    return statements


@functools.cache
def _read(module: str) -> tuple[bytes, set[str]] | None:
    """A module's source, and the names in its package that it imports. Some of them are not modules."""
    path = _file(module)
    if path is None:
        return None
    source = path.read_bytes()
    parts = module.split(".")
    folder = parts if path.name == "__init__.py" else parts[:-1]
    names: set[str] = set()
    for node in _imports(source):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = folder[: len(folder) + 1 - node.level] if node.level else []
            origin = ".".join([*start, node.module] if node.module else start)
            names.add(origin)
            names.update(f"{origin}.{alias.name}" for alias in node.names)
    return source, {name for name in names if name.split(".")[0] == parts[0]}


@functools.cache
def fingerprint(module: str) -> str | None:
    """A hash of all the source that a module depends on within its package, or None if it has no source.

    Each file is read once. Call this while the module is imported, so that an upgrade under a running program cannot
    give old code the new hash.
    """
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and (found := _read(name)):
            sources[name], imported = found
            waiting += imported
    if not sources:
        return None
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]
