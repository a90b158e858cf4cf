"""The command upscale."""

from pathlib import Path
from typing import Any

import click

from vsr.cli import options

_EXAMPLES = """\b
Examples:
  vsr upscale old.mp4 large.mp4 --scale 3
  vsr upscale VIDEO_TS/ film.mkv --size x1080 --dry-run
  vsr upscale tape.avi ready.mp4 --for tv --title "Ann's wedding" --date 1994-06
  vsr upscale tape.avi trial.mp4 --start 1:30 --duration 5 --preset best
  vsr upscale photo.jpg large.png
  vsr upscale frames/ film.mp4 --fps 24
  ffmpeg -i old.mp4 -f yuv4mpegpipe - | vsr upscale - - | ffmpeg -i - large.mkv
"""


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


@click.command(epilog=_EXAMPLES, context_settings={"allow_extra_args": True})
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
    from vsr.compute.clock import process_seconds
    from vsr.jobs import summary
    from vsr.jobs.planning import plan_job
    from vsr.jobs.run import run_job

    began = process_seconds()
    source, destination = _input_and_output([source, destination, *click.get_current_context().args])
    parsed = options.parsed(given)
    with options.console(quiet, parsed.threads, destination) as console:
        job = plan_job(source, destination, parsed, console.notice)
        if dry_run:
            console.dry_run(*summary.dry_run(job, process_seconds() - began))
        else:
            console.plan(summary.summarise(job))
            run_job(job, console.notice, console.progress)
        console.done(None if dry_run else str(job.output.path))
