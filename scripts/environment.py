"""The virtual environments of the scripts in this folder. Only the standard library and pip are needed."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OLDEST_PYTHON = (3, 11)
PROGRAMS = "Scripts" if os.name == "nt" else "bin"


def _create(folder, extra):
    """Make an empty environment and install this clone into it, editable."""
    shutil.rmtree(folder, ignore_errors=True)
    python = str(folder / PROGRAMS / "python")
    if find_spec("ensurepip"):
        options, pip = [], [python, "-m", "pip"]
    else:  # Debian packages ensurepip apart from Python
        options, pip = ["--without-pip"], [sys.executable, "-m", "pip", "--python", python]
    # An older release with a wheel is better than the newest without one, which needs a compiler.
    install = ["install", "--quiet", "--disable-pip-version-check", "--prefer-binary"]
    install += ["--editable", f".[{extra}]" if extra else "."]
    for command in [sys.executable, "-m", "venv", *options, str(folder)], pip + install:
        # Standard input and output may be carrying video.
        subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr, check=True)


def _wait_for(lock):
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX)
        return
    import msvcrt

    while True:
        with suppress(PermissionError):
            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
            return
        time.sleep(1)


def prepare(name, extra=""):
    """Return the folder of programs in ``.venv-NAME``, which is set up first unless it is whole and current."""
    folder = ROOT / f".venv-{name}"
    stamp = folder / "ready"  # written last, so a set-up that was cut off has none
    recipe = (ROOT / "pyproject.toml").read_bytes() + repr((str(ROOT), extra, sys.version)).encode()
    digest = hashlib.sha256(recipe).hexdigest()

    def is_current():
        return stamp.is_file() and stamp.read_text() == digest and shutil.which("python", path=folder / PROGRAMS)

    if is_current():
        return folder / PROGRAMS
    with (ROOT / f".venv-{name}.lock").open("w") as lock:
        _wait_for(lock)  # both ends of a pipe may start at once
        if not is_current():
            print(f"Setting up {folder}. This happens once, and takes a minute or two.", file=sys.stderr)
            stamp.unlink(missing_ok=True)
            _create(folder, extra)
            stamp.write_text(digest)
    return folder / PROGRAMS


def launch(name, command, extra=""):
    """Become ``command``, a program of the environment ``name``, in the current folder."""
    if sys.version_info < OLDEST_PYTHON:
        needed, found = (".".join(map(str, version[:2])) for version in (OLDEST_PYTHON, sys.version_info))
        sys.exit(f"vsr needs Python {needed} or later, and this is {found}. Try: python{needed} {sys.argv[0]} ...")
    try:
        programs = prepare(name, extra)
    except subprocess.CalledProcessError:
        sys.exit(f"Could not set up .venv-{name}: mend the fault shown above, then run the same command again.")
    except OSError as error:
        sys.exit(f"Could not set up .venv-{name}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    command = [str(programs / command[0]), *map(str, command[1:])]
    if sys.platform == "win32":  # its exec returns to the shell before the program ends
        signal.signal(signal.SIGINT, lambda number, frame: None)  # Ctrl-C reaches the program too, which tidies up
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)
