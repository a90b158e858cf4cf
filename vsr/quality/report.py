"""The preview as one HTML page that needs no other file and no network."""

import base64
import hashlib
import html
import json
from dataclasses import asdict, dataclass, field
from importlib.resources import files
from string import Template


@dataclass(frozen=True)
class Choice:
    """A preset that the page offers."""

    name: str
    seconds: float
    """Estimated, for the whole job."""
    command: str
    looks: dict[str, str] = field(default_factory=dict)
    """The commands for ``softer`` and ``sharper``, whose pictures are those of the method "NAME, LOOK"."""


@dataclass(frozen=True)
class Moment:
    """A few consecutive frames of one region."""

    label: str
    overview: bytes
    """A small WebP file of the whole picture."""
    box: tuple[float, ...]
    """The region's top, left, height and width, as shares of the whole picture."""
    numbers: list[int]
    pictures: dict[str, list[bytes]]
    """WebP files, one for each of ``numbers``, by method. The first method is the baseline."""
    notes: list[str]


@dataclass(frozen=True)
class Page:
    """Everything on the page. All of its text is shown as text, whatever characters it holds."""

    title: str
    summary: str
    rate: float
    aspect: float
    """A pixel's width over its height."""
    choices: list[Choice]
    moments: list[Moment]
    notices: list[str]


def _asset(name: str) -> str:
    return (files("vsr.quality") / "page" / name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def render(report: Page) -> bytes:
    """The page. Its security policy allows no request, and no script but its own."""
    script = "".join(map(_asset, ("helpers.js", "viewer.js", "controls.js")))
    page = Template(_asset("page.html")).substitute(
        title=html.escape(report.title),
        style=_asset("page.css"),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        data=json.dumps(asdict(report), default=_base64).replace("<", r"\u003c"),
    )
    return page.encode(errors="replace")  # a file's name need not be valid Unicode
