"""The command still."""

from typing import Any

import click

from vsr.cli import options
from vsr.parsing import parse_time
from vsr.reporting import Notice

_EXAMPLES = """\b
Examples:
  vsr still old.mp4 face.png --at 1:30
  vsr still camera.avi plate.png --at 12.4 --crop 60x24+210+150
"""


@click.command(epilog=_EXAMPLES)
@click.argument("source", metavar="INPUT")
@click.argument("picture")
@click.option("--at", required=True, metavar="TIME", help="The moment: seconds, or [HH:]MM:SS.")
@click.option(
    "--crop",
    metavar="WxH+X+Y",
    help="Enlarge only this part, in input pixels from the top left, and follow what is in it as it moves.",
)
@click.option(
    "--frames",
    type=click.IntRange(1, 1000),
    default=60,
    metavar="N",
    show_default=True,
    help="How many frames around the moment to look at.",
)
@options.declared_for("still", scale=4, preset="best")
@options.with_events
@options.reporting
def still(source: str, picture: str, at: str, crop: str | None, frames: int, quiet: bool, **given: Any) -> None:
    """Make the best single picture of one moment.

    For a face, a sign or a number plate, it gathers the detail of dozens of frames around the moment, within its scene.
    That works best when the camera or the subject moves a little. PICTURE's extension chooses its format.
    """
    from vsr.geometry import Region
    from vsr.tools.still import StillRequest, still_file

    parsed = options.parsed(given)
    request = StillRequest(parse_time(at, "--at"), None if crop is None else Region.parse(crop), frames)
    with options.console(quiet, parsed.threads) as console:
        helped = still_file(source, picture, parsed, request, console.plan, console.notice, console.progress)
    if helped:
        text = f"{helped} other {'frame' if helped == 1 else 'frames'} helped to make {picture}"
    else:
        text = f"no other frame helped, so {picture} is made from the moment's own frame alone"
    console.notice(Notice("frames-helped", text, values={"frames": helped}))
    console.done(picture)
