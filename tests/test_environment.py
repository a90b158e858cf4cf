"""When the scripts set up their environments. Installing itself is what .ci/run does on every run."""

import os
import runpy
import signal
from pathlib import Path

import pytest


@pytest.fixture
def clone(tmp_path):
    """``prepare`` for an empty project, with a stand-in for pip, and the list of set-ups that it has done."""
    prepare = runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "environment.py"))["prepare"]
    made = []

    def create(folder, extra):
        python = folder / prepare.__globals__["PROGRAMS"] / ("python.exe" if os.name == "nt" else "python")
        python.parent.mkdir(parents=True, exist_ok=True)
        python.touch(0o755)
        made.append(extra)
        if (tmp_path / "interrupt").exists():
            raise KeyboardInterrupt

    prepare.__globals__.update(ROOT=tmp_path, _create=create)
    (tmp_path / "pyproject.toml").write_text("first")
    return prepare, made


def test_set_up_is_redone_only_when_the_project_changes(clone, tmp_path):
    prepare, made = clone
    assert prepare("test", "extra") == prepare("test", "extra")
    assert made == ["extra"]
    (tmp_path / "pyproject.toml").write_text("second")
    prepare("test", "extra")
    assert made == ["extra", "extra"]


def test_set_up_that_was_cut_off_is_redone(clone, tmp_path):
    prepare, made = clone
    (tmp_path / "interrupt").touch()
    with pytest.raises(KeyboardInterrupt):
        prepare("run")
    (tmp_path / "interrupt").unlink()
    prepare("run")
    assert len(made) == 2


@pytest.fixture
def environment():
    return runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "environment.py"))["launch"].__globals__


def test_set_up_prefers_wheels(environment, tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr("subprocess.run", lambda command, **how: commands.append(command))
    environment["_create"](tmp_path / "venv", "test")
    assert commands[-1][-3:] == ["--prefer-binary", "--editable", ".[test]"]


def test_on_windows_the_script_outlives_ctrl_c_and_passes_on_the_exit_code(environment, tmp_path, monkeypatch):
    def interrupted_program(command):
        signal.raise_signal(signal.SIGINT)
        return 130

    environment["prepare"] = lambda name, extra: tmp_path
    monkeypatch.setattr("subprocess.call", interrupted_program)
    monkeypatch.setattr("sys.platform", "win32")
    handler = signal.getsignal(signal.SIGINT)
    try:
        with pytest.raises(BaseException) as end:
            environment["launch"]("run", ["vsr"])
    finally:
        signal.signal(signal.SIGINT, handler)
    assert (end.type, end.value.args) == (SystemExit, (130,))
