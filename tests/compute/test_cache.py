"""The cache, on a small package of its own that is imported afresh for each run."""

import ast
import importlib
import os
import sys
from pathlib import Path

import pytest
from numba.core import caching, config

from tests.clips import ROOT
from vsr.compute import sources

FILES = {
    "__init__.py": "",
    "numbers.py": "STEP = 1\n",
    "unrelated.py": "",
    "helper.py": """
from vsr.compute.compiler import inline
from . import numbers

@inline
def advance(x):
    return x + numbers.STEP
""",
    "work.py": """
from vsr.compute.compiler import kernel, variants
from toy.helper import advance

@kernel
def twice(x):
    return 2 * advance(x)

@variants
def times(factor):
    def multiply(x):
        return factor * advance(x)
    return multiply
""",
}


def forget():
    for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
        del sys.modules[name]
    sources.fingerprint.cache_clear()
    sources._read.cache_clear()


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    yield folder
    forget()


def imported():
    forget()
    return importlib.import_module("toy.work")


def run():
    """The kernel's result for 10, and whether it had to be compiled."""
    twice = imported().twice
    return twice(10), bool(twice.stats.cache_misses)


def cached(toy):
    return sorted((toy / "__pycache__").iterdir())


def test_a_kernel_follows_what_it_imports_and_nothing_else(toy):
    assert run() == (22, True)
    (toy / "unrelated.py").write_text("CHANGED = True\n")
    assert run() == (22, False)
    (toy / "numbers.py").write_text("STEP = 5\n")
    assert run() == (30, True)
    assert run() == (30, False)


def test_variants_and_argument_types_are_kept_apart(toy):
    for _ in range(2):
        times = imported().times
        assert [times(3)(1), times(4)(1), times(4)(0.5)] == [6, 8, 6.0]
    assert len(times(4).stats.cache_hits) == 2


def test_an_upgrade_under_a_running_program_does_not_keep_its_old_code(toy):
    running = imported()
    (toy / "numbers.py").write_text("STEP = 5\n")
    assert running.times(3)(1) == 6
    assert imported().times(3)(1) == 18


def test_stale_files_are_deleted(toy):
    run()
    (outdated,) = cached(toy)
    stale = "work.twice-5.py311.nbi", "work.twice-5.py311.1.nbc", "removed.f.0.0.kernel", "abandoned.partial"
    kept = "helper.f.0.0.kernel", "work.cpython-311.pyc", "being-written.partial"
    for name in stale + kept:
        outdated.with_name(name).touch()
    os.utime(outdated.with_name("abandoned.partial"), (0, 0))
    (toy / "numbers.py").write_text("STEP = 5\n")
    run()
    names = {path.name for path in cached(toy)}
    assert names.isdisjoint([outdated.name, *stale])
    assert names > set(kept)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:999] + bytes(512) + data[1511:]],
)
def test_a_damaged_file_is_compiled_again_and_replaced(toy, damage):
    run()
    (path,) = cached(toy)
    path.write_bytes(damage(path.read_bytes()))
    assert run() == (22, True)
    assert run() == (22, False)


def test_without_a_writable_folder_kernels_are_compiled_each_time(toy, monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert [run(), run()] == [(22, True)] * 2


def test_a_full_disk_costs_only_the_cache(toy, monkeypatch):
    def fill(path, data):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert run() == (22, True)
    assert cached(toy) == []


def test_the_quick_scan_finds_every_import_that_the_parser_does():
    for path in (ROOT / "vsr").rglob("*.py"):
        source = path.read_bytes()
        parsed = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom))
        assert set(map(ast.dump, parsed)) <= set(map(ast.dump, sources._imports(source))), path
