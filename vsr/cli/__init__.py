"""The command line: the only part of vsr that prints. Its modules import nothing heavy until a command runs."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import click

from vsr.cli.app import app
from vsr.cli.batch import batch
from vsr.cli.console import say
from vsr.cli.degrade import degrade
from vsr.cli.events import EventLog, event_of, explain
from vsr.cli.options import event_log, wants_traceback
from vsr.cli.preview import preview
from vsr.cli.score import score
from vsr.cli.still import still
from vsr.cli.supervised import is_supervised, lower_priority, stop_with_supervisor
from vsr.cli.upscale import upscale
from vsr.errors import OptionError
from vsr.reporting import Notice
from vsr.version import VERSION

_EXAMPLES = """\b
Examples:
  vsr app
  vsr batch tapes --output-dir ready --for tv
  vsr upscale old.mp4 large.mp4 --scale 3
  vsr preview old.mp4 report.html
  vsr still old.mp4 face.png --at 1:30
  vsr upscale --help
"""


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}, epilog=_EXAMPLES)
@click.version_option(VERSION, prog_name="vsr", message="%(prog)s %(version)s")
def cli() -> None:
    """Enlarge video by recovering the detail that its frames really hold. No GPU, no invented faces or text."""


cli.add_command(upscale)
cli.add_command(batch)
cli.add_command(still)
cli.add_command(preview)
cli.add_command(degrade)
cli.add_command(score)
cli.add_command(app)


def _asks_for_events(argv: Sequence[str]) -> bool:
    """For a command line that is too wrong to be parsed."""
    command = cli.commands.get(argv[0]) if argv else None
    return bool(command and "--json" in argv and any(each.name == "events" for each in command.params))


def _tell(error: Notice, log: EventLog | None, label: str = "error: ") -> None:
    if log:
        with suppress(OSError):
            return log.write("error", event_of(error))
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or else Python fails to flush it at the end
    say(f"{label}{error}")


def _run(arguments: Sequence[str] | None) -> int:
    context, argv = None, list(sys.argv[1:] if arguments is None else arguments)
    try:
        # Not cli.main(), which prints several lines for wrong usage and an empty one for Ctrl-C.
        with cli.make_context("vsr", list(argv)) as context:
            cli.invoke(context)
    except click.exceptions.Exit as end:
        return end.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        hint = f"see {error.ctx.command_path if error.ctx else 'vsr'} --help"
        _tell(Notice("usage", error.format_message().rstrip("."), hint), EventLog() if _asks_for_events(argv) else None)
        return 2
    except Exception as error:
        _tell(explain(error, wants_traceback(context)), event_log(context))
        return 2 if isinstance(error, OptionError) else 1
    except KeyboardInterrupt as stop:
        _tell(explain(stop), event_log(context), label="")
        return 130
    return 0


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Exits with 2 for wrong usage, 1 for a failed job, and 130 for Ctrl-C."""
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))  # so that temporary files go
    # vsr runs its own threads, and a BLAS's would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries' objects live to the end. Looking for garbage among them would take a fifth of a short job's time.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):  # a console's code page may lack the letters of a file's name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if is_supervised():
        lower_priority()
        stop_with_supervisor()
    sys.exit(_run(arguments))
