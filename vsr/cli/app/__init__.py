"""The command app: a page in the user's browser that plans with the commands' own code, and runs the commands."""

import click

_EXAMPLES = """\b
Examples:
  vsr app
  vsr app tapes/ holiday.avi --no-browser
"""


@click.command(epilog=_EXAMPLES)
@click.argument("inputs", metavar="[INPUT...]", nargs=-1)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="The port.  [default: any free one]"
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def app(inputs: tuple[str, ...], port: int, no_browser: bool) -> None:
    """Choose videos, see before and after, and queue them, in your browser.

    The page is served to this computer alone, at an address with a random token in it. Nothing is copied or uploaded.
    The shelf and the queue are kept when the app ends, and the work goes on when it is started again. If the app is
    running already, its page is opened.
    """
    from vsr.cli.app.serving import serve

    serve(inputs, port, browse=not no_browser)
