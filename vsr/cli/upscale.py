"""The commands upscale and batch."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vsr.cli import options
from vsr.cli.console import Console
from vsr.cli.events import explain
from vsr.errors import VsrError
from vsr.reporting import Notice

if TYPE_CHECKING:
    from vsr.jobs.job import Job

_UPSCALE_EXAMPLES = """\b
Examples:
  vsr upscale old.mp4 large.mp4 --scale 3
  vsr upscale VIDEO_TS/ film.mkv --size x1080 --dry-run
  vsr upscale tape.avi smooth.mp4 --field-rate --crop auto
  vsr upscale tape.avi trial.mp4 --start 1:30 --duration 5 --preset best
  vsr upscale photo.jpg large.png
  vsr upscale frames/ film.mp4 --fps 24
  ffmpeg -i old.mp4 -f yuv4mpegpipe - | vsr upscale - - | ffmpeg -i - large.mkv
"""
_BATCH_EXAMPLES = """\b
Examples:
  vsr batch tapes/*.avi --output-dir large --extension mp4
  vsr batch photos/*.jpg --output-dir large --scale 3
"""


def _run(job: "Job", console: Console) -> None:
    from vsr.jobs.run import run_job
    from vsr.jobs.summary import summarise

    console.plan(summarise(job))
    run_job(job, console.notice, console.progress)


def _input_and_output(names: list[str]) -> tuple[str, str]:
    """There are more than two names if the shell has expanded a pattern."""
    from vsr.jobs.inputs import one_video

    *inputs, output = names
    if len(inputs) == 1:
        return inputs[0], output
    is_a_part = Path(output).suffix.lower() == Path(inputs[0]).suffix.lower()  # so the output was forgotten
    if not is_a_part and (video := one_video(inputs)):
        return video, output
    raise click.UsageError(
        f"give one input and one output, not {len(names)} names: put quotes around a name with * or spaces in it, "
        "or use vsr batch for many files"
    )


@click.command(epilog=_UPSCALE_EXAMPLES, context_settings={"allow_extra_args": True})
@click.argument("source", metavar="INPUT")
@click.argument("destination", metavar="OUTPUT")
@options.declared_for("upscale")
@options.with_events
@options.reporting
@click.option(
    "--dry-run", is_flag=True, help="Say what would be done, and estimate memory, size and time. Write nothing."
)
def upscale(source: str, destination: str, quiet: bool, dry_run: bool, **given: Any) -> None:
    """Enlarge a video, an image or an image sequence.

    Timing, colour, sound, subtitles and chapters are kept, and the output's extension chooses its format. A sequence
    is a folder, a quoted glob or a pattern such as %04d.png. A DVD's title or a camcorder's recording is its folder,
    or a glob of its parts. The name - is Y4M on a pipe. If a job is interrupted, the same command goes on from where it
    stopped.
    """
    from vsr.jobs import summary
    from vsr.jobs.planning import plan_job

    source, destination = _input_and_output([source, destination, *click.get_current_context().args])
    parsed = options.parsed(given)
    with options.console(quiet, parsed.threads, destination) as console:
        job = plan_job(source, destination, parsed, console.notice)
        if dry_run:
            console.dry_run(*summary.dry_run(job))
        else:
            _run(job, console)
        console.done(None if dry_run else str(job.output.path))


@click.command(epilog=_BATCH_EXAMPLES)
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True)
@click.option("--output-dir", required=True, metavar="DIR", help="Where the outputs go, under their inputs' names.")
@click.option("--extension", metavar="EXT", help="The outputs' format.  [default: the input's, or else mkv or png]")
@options.declared_for("batch")
@options.with_events
@options.reporting
def batch(sources: tuple[str, ...], output_dir: str, extension: str | None, quiet: bool, **given: Any) -> None:
    """Enlarge many files into one folder.

    Finished files are skipped and an interrupted one goes on, so the same command can be repeated until all is done.
    A bad file does not stop the others: the failures are listed at the end. A folder, a DVD or a camera's card stands
    for the videos in it, or else for an image sequence. Whatever else it holds is named.
    """
    from vsr.jobs.batch import Batch
    from vsr.jobs.inputs import expand

    parsed = options.parsed(given)
    work = Batch(expand(sources), Path(output_dir), extension, parsed)
    inputs, failed = work.selection.inputs, 0
    with options.console(quiet, parsed.threads) as console:
        for path, why in work.selection.passed_over.items():
            console.notice(Notice("passed-over", f"passed over {path}: {why}", values={"path": str(path)}))
        for number, source in enumerate(inputs, 1):
            console.begin(str(source.path), number, len(inputs))
            try:
                if job := work.plan(source, console.notice):
                    _run(job, console)
                else:
                    console.notice(Notice("skipped", "skipped: its output is finished", "-y does it again"))
            except Exception as error:
                console.failed(str(source.path), explain(error, options.wants_traceback(click.get_current_context())))
                failed += 1
            else:
                console.done(str(Path(work.name_for(source))))
    if failed:
        raise VsrError(f"{failed} of {len(inputs)} inputs failed", code="batch-failed", failed=failed)
