"""Commands reach vsr unchanged. The shells of Windows are imitated here, by the rules that Microsoft documents."""

import os
import re
import subprocess
from types import SimpleNamespace

import pytest

from tests.clips import tool
from vsr.cli.shells import command_line, quoted, users_shell

ORDINARY = [
    "clip.mp4",
    r"C:\My Videos\tape (1).avi",
    "it's;a,b=c&d^e#f@g.mov",
    "映像 1.mkv",
    "%04d.png",
    "*.VOB",
    "-0.5",
]
AWKWARD = ["$HOME `n.mp4", "it's $5", "\u201cquoted\u201d \u2019.avi", "50%PATH% off.mp4", "%PATH%", "a %% b"]


def through_cmd(line):
    """Variables are replaced even within quotes. Outside them, a caret escapes and some signs end the word."""
    line = line.replace("%PATH%", "the variable")
    parts = line.split('"')
    assert len(parts) % 2 and '\\"' not in line
    assert not any(re.search(r"[\s&|<>]", outside) for outside in parts[::2])
    return "".join(part if index % 2 else re.sub(r"\^(.)", r"\1", part) for index, part in enumerate(parts))


def through_powershell(line):
    if line.startswith("'"):
        assert re.fullmatch("'([^'\u2018-\u201b]|['\u2018-\u201b]{2})*'", line)
        return re.sub("['\u2018-\u201b](['\u2018-\u201b])", r"\1", line[1:-1])
    if line.startswith('"'):
        assert re.fullmatch('"[^$`"\u201c-\u201e]*"', line)
        return line[1:-1]
    assert not re.search(r"""[\s$`'"(){},;|&<>@#]""", line)
    return line


@pytest.mark.parametrize("word", ORDINARY + AWKWARD)
def test_any_name_passes_the_shells_of_windows(word):
    assert through_cmd(quoted(word, "cmd")) == word == through_powershell(quoted(word, "powershell"))
    assert word in AWKWARD or quoted(word, "cmd") == quoted(word, "powershell")


def test_a_folders_last_backslash_does_not_escape_the_quote():
    assert through_cmd(quoted("my frames\\", "cmd")) == "my frames/"


@pytest.mark.posix
@pytest.mark.parametrize("word", ["", "a b", "it's $(x) `y` *;", "映像", "a\nb\x1b[0m'\\", "\u202eabc", "\udcff1"])
def test_any_name_passes_bash(word):
    text = quoted(word, "posix")
    assert text.isprintable()
    shell = subprocess.run([tool("bash"), "-c", f"printf %s {text}"], capture_output=True, check=True)
    assert shell.stdout == os.fsencode(word)


@pytest.mark.parametrize(("nearest", "expected"), [("CMD.EXE", '"$a"'), ("pwsh.exe", "'$a'")])
def test_the_command_is_for_the_shell_that_started_vsr(monkeypatch, nearest, expected):
    parents = [SimpleNamespace(name=lambda name=name: name) for name in ("py.exe", nearest, "cmd.exe")]
    monkeypatch.setattr("psutil.Process.parents", lambda process: parents)
    monkeypatch.setenv("_VSR_PROGRAM", '["py", "scripts/run"]')
    monkeypatch.setattr("sys.platform", "win32")
    assert users_shell() != "posix"
    assert command_line(["upscale", "$a"]) == f"py scripts/run upscale {expected}"
