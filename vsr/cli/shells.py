"""Writing a command so that the user's shell passes each word on unchanged."""

import json
import os
import re
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

Shell = Literal["posix", "cmd", "powershell"]

_PLAIN_ON_WINDOWS = re.compile(r"[\w.\\/:+-]+")
_LIVE_IN_POWERSHELL = re.compile('[$`"\u201c-\u201e]')  # within double quotes; it also takes curved quotes as quotes
_POWERSHELL_QUOTE = re.compile("['\u2018-\u201b]")


def users_shell() -> Shell:
    """On Windows, the nearest shell among the processes that started this one."""
    if sys.platform != "win32":
        return "posix"
    with suppress(Exception):  # on a system newer than itself, psutil fails in ways of its own
        import psutil

        for parent in psutil.Process().parents():
            name = parent.name().lower()
            if name in ("cmd.exe", "powershell.exe", "pwsh.exe"):
                return "cmd" if name == "cmd.exe" else "powershell"
    return "powershell"


def _for_posix(word: str) -> str:
    """What cannot be seen is spelt out."""
    if word.isprintable():
        return shlex.quote(word)
    spelt = (chr(byte) if bytes([byte]).isalnum() else f"\\x{byte:02x}" for byte in os.fsencode(word))
    return f"$'{''.join(spelt)}'"


def _for_windows(word: str, shell: Shell) -> str:
    """Double quotes suit both shells, unless the word holds what one of them would replace."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    word = re.sub(r"\\(?=%|$)", "/", word)  # a backslash would escape a quote that followed it
    if shell == "powershell" and _LIVE_IN_POWERSHELL.search(word):
        return "'" + _POWERSHELL_QUOTE.sub(r"\g<0>\g<0>", word) + "'"
    if shell == "cmd" and word.count("%") > 1:  # they could enclose a variable's name
        return "^%".join(f'"{part}"' if part else "" for part in word.split("%"))
    return f'"{word}"'


def quoted(word: str, shell: Shell) -> str:
    return _for_posix(word) if shell == "posix" else _for_windows(word, shell)


def command_line(argv: Iterable[str]) -> str:
    """A vsr command, for the user's shell. scripts/run leaves word of how it was started."""
    program, shell = json.loads(os.environ.get("_VSR_PROGRAM", '["vsr"]')), users_shell()
    return " ".join(quoted(word, shell) for word in (*program, *argv))
