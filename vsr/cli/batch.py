"""The command batch."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vsr.cli import options
from vsr.cli.console import Console
from vsr.cli.events import explain
from vsr.errors import VsrError
from vsr.options import Options
from vsr.reporting import Notice

if TYPE_CHECKING:
    from vsr.jobs.batch import Batch
    from vsr.jobs.inputs import Input
    from vsr.jobs.job import Job

_EXAMPLES = """\b
Examples:
  vsr batch tapes --output-dir ready --for tv --recursive --dry-run
  vsr batch tapes/*.avi --output-dir large --extension mp4
  vsr batch photos/*.jpg --output-dir large --scale 3
"""
_SKIPPED = Notice("skipped", "skipped: its output is finished", "-y does it again")


def _each_input(work: "Batch", console: Console, do: Callable[["Input", "Job | None"], None]) -> int:
    """Plan each one, and hand it on. Gives how many failed."""
    inputs, failed = work.selection.inputs, 0
    for number, source in enumerate(inputs, 1):
        console.begin(str(source.path), number, len(inputs))
        try:
            job = work.plan(source, console.notice)
            if job is None:
                console.notice(_SKIPPED)
            do(source, job)
        except Exception as error:
            console.failed(str(source.path), explain(error, options.wants_traceback(click.get_current_context())))
            failed += 1
    return failed


def _run(work: "Batch", parsed: Options, console: Console) -> int:
    from vsr.jobs.run import run_job
    from vsr.jobs.summary import summarise
    from vsr.jobs.time_left import TimeLeft, pixels_of

    inputs = work.selection.inputs
    clock = TimeLeft([0 if work.is_finished(each) else pixels_of(each.path, parsed) for each in inputs])
    numbers = {each: number for number, each in enumerate(inputs)}

    def progress(source: "Input", job: "Job", done: int, total: int | None) -> None:
        seconds = clock.advance(numbers[source], ((total or 0) - done) * math.prod(job.layout.target))
        console.progress(done, total, seconds)

    def run(source: "Input", job: "Job | None") -> None:
        if job:
            console.plan(summarise(job))
            run_job(job, console.notice, partial(progress, source, job))
        console.done(str(Path(work.name_for(source))))

    return _each_input(work, console, run)


def _describe(work: "Batch", folder: Path, console: Console) -> int:
    from vsr.compute.clock import process_seconds
    from vsr.jobs.summary import Totals, dry_run

    totals, described, began = Totals(folder), [], process_seconds()

    def describe(source: "Input", job: "Job | None") -> None:
        nonlocal began
        if job:
            summary, notices = dry_run(job, process_seconds() - began)
            totals.add(summary)
            console.listed(str(source.path), summary, notices)
        described.append(str(source.path))
        began = process_seconds()

    failed = _each_input(work, console, describe)
    console.totals(totals.notices(), described)
    return failed


@click.command(epilog=_EXAMPLES)
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True)
@click.option("--output-dir", required=True, metavar="DIR", help="Where the outputs go, under their inputs' names.")
@click.option(
    "--extension", metavar="EXT", help="The outputs' format.  [default: that of --for, or the input's, or mkv or png]"
)
@click.option("--recursive", is_flag=True, help="Take subfolders too, and mirror them in the output folder.")
@options.declared_for("batch")
@options.with_events
@options.reporting
@click.option("--dry-run", is_flag=True, help="List each output with its time and size, and the totals. Write nothing.")
def batch(
    sources: tuple[str, ...],
    output_dir: str,
    extension: str | None,
    recursive: bool,
    quiet: bool,
    dry_run: bool,
    **given: Any,
) -> None:
    """Enlarge many files into one folder.

    Finished files are skipped and an interrupted one goes on, so the same command can be repeated until all is done.
    A bad file does not stop the others: the failures are listed at the end. A folder, a DVD or a camera's card stands
    for the videos in it, or else for its numbered frames or its photographs. Whatever else it holds is named.
    """
    from vsr.jobs.batch import Batch
    from vsr.jobs.output import check_folder

    parsed, folder = replace(options.parsed(given), glances=dry_run), Path(output_dir)
    work = Batch(sources, folder, extension, parsed, recursive)
    check_folder(folder, folder, may_be_made=True)
    with options.console(quiet, parsed.threads) as console:
        for path, why in work.selection.passed_over.items():
            console.notice(Notice("passed-over", f"passed over {path}: {why}", values={"path": str(path)}))
        failed = _describe(work, folder, console) if dry_run else _run(work, parsed, console)
        if not work.selection.inputs:
            console.done(None)
    if failed:
        raise VsrError(f"{failed} of {len(work.selection.inputs)} inputs failed", code="batch-failed", failed=failed)
