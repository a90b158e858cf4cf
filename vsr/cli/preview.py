"""The command preview, and the commands that its page offers."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vsr.cli import options
from vsr.cli.console import Console
from vsr.cli.shells import command_line
from vsr.parsing import parse_time
from vsr.reporting import spoken

if TYPE_CHECKING:
    from vsr.media.stream import Source

_EXAMPLES = """\b
Examples:
  vsr preview old.mp4 report.html
  vsr preview old.mp4 report.html --scale 3 --at 1:30 --at 12:05 --crop 160x120+200+80
"""


def _output_for(name: str, source: "Source", purpose: str | None) -> str:
    """A name beside the input, of the same kind if vsr writes that kind."""
    from vsr.jobs.batch import extension_for
    from vsr.jobs.inputs import Input

    path = Path(name)
    if path.is_file():
        return str(path.with_name(f"{path.stem}_large{extension_for(Input.of(path), purpose)}"))
    if source.codec:  # a title or a recording, on what may be a disc or a card
        named = Input.of_title if source.files[0].suffix.lower() == ".vob" else Input.of_recording
        return f"{named(source.files).stem}_large{extension_for(Input(path, '', '.mkv'), purpose)}"
    return f"{source.files[0].parent.resolve().name}_large{extension_for(Input(path, '', '/'), purpose)}"


@click.command(epilog=_EXAMPLES)
@click.argument("source", metavar="INPUT")
@click.argument("report", metavar="REPORT.html")
@click.option(
    "--at",
    multiple=True,
    metavar="TIME",
    help="A moment to show: seconds, or [HH:]MM:SS. Repeatable.  [default: three]",
)
@click.option("--crop", metavar="WxH+X+Y", help="The part to show, in input pixels.  [default: the most detailed]")
@options.declared_for("preview")
@options.reporting
def preview(source: str, report: str, at: tuple[str, ...], crop: str | None, quiet: bool, **given: Any) -> None:
    """See the gain, and the time it will take, before a long job.

    Enlarges a few short moments with Lanczos, the usual way to resize, and with the presets fast, balanced and best,
    each also softer and sharper. It writes one web page that compares them and needs no network. The page gives the
    whole job's estimated time, and the command for what you choose.
    """
    from vsr.geometry import Region
    from vsr.tools.preview import preview_file

    typed = options.typed(given)
    typed.pop("overwrite", None)

    def command(opened: "Source", preset: str, sharpness: float) -> str:
        output = _output_for(source, opened, given["purpose"])
        paths = [f"./{path}" if path.startswith("-") else path for path in (source, output)]
        flags = options.argv(typed | {"preset": preset, "sharpness": sharpness or None})
        return command_line(["upscale", *paths, *flags])

    times = [parse_time(time, "--at") for time in at]
    parsed = options.parsed(given), times, None if crop is None else Region.parse(crop)
    with Console(quiet, parsed[0].threads) as console:
        choices = preview_file(source, Path(report), *parsed, command, console.notice, console.progress)
    console.line("the whole job: " + ", ".join(f"{each.name} about {spoken(each.seconds)}" for each in choices))
    console.line(f"open {report} in a browser")
