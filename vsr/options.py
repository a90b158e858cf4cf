"""Every option, declared once. Importing this imports nothing heavy.

A field of ``Options`` gives a flag and its help, a check, a word in the preview's command, and an entry in a job's
record. Its name is that of the keyword in vsr/api.py, and of the argument or field of the ``part`` that gets it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property, partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal

from vsr import parsing
from vsr.compute.limits import check_ulimits
from vsr.errors import OptionError

if TYPE_CHECKING:
    from vsr.geometry import Region
    from vsr.media.read.reading import Reading
    from vsr.media.write.encoding import Encoding
    from vsr.reconstruct.presets.schedule import Preset
    from vsr.reconstruct.settings import Settings

Part = Literal["settings", "repairs", "reading"]

PURPOSES: dict[str, dict[str, Any]] = {
    "tv": {"crop": "auto", "deflicker": "auto", "despot": "auto"},
    "archive": {},
}
"""What each sets beside the field rate. jobs/sizes.py has their sizes, and media/write/purposes.py their codecs."""
LEFT_TO_PURPOSE = ("scale", "field_rate", "crop", "deflicker", "despot")
"""Callers give None for one of these that is left out, since its default, if given, would overrule a purpose."""


@dataclass(frozen=True)
class Declaration:
    """All that is said about one option."""

    default: Any
    """A job that began before the option existed is taken to have had this."""
    help: str
    metavar: str | None = None
    kind: type | tuple[str, ...] = str
    """What the command line makes of its text: a type, or the words to choose from. ``bool`` is a flag."""
    parse: Callable[[Any], Any] | None = None
    """Checks any value but a default of None, and gives it in the field's type. A part checks its own as well."""
    part: Part | None = None
    """What gets the value by name: ``make_settings``, ``Repairs`` or ``Reading``."""
    also: tuple[str, ...] = ()
    """The commands that take it, beside upscale and batch."""
    flags: tuple[str, ...] = ()
    """If not the name with hyphens."""
    recorded: bool = True
    """False if a job may go on with another value, or if its record holds the value's effect instead."""


def _option(default: Any, help: str, metavar: str | None = None, **more: Any) -> Any:
    return field(default=default, metadata={Declaration: Declaration(default, help, metavar, **more)})


@dataclass(frozen=True)
class Options:
    """Checked options, as ``parse_options`` makes them. They pickle."""

    purpose: str | None = _option(
        None,
        "tv: a file that is ready to watch, up to 1920x1080, with smooth motion and without borders, flicker or dirt. "
        "archive: a lossless one at twice the size, with smooth motion. Any other option overrules it.",
        kind=tuple(PURPOSES),
        parse=partial(parsing.parse_choice, name="the purpose", choices=tuple(PURPOSES)),
        also=("preview",),
        flags=("--for",),
    )
    scale: float = _option(
        2, "Enlarge N times, such as 1.5, 2 or 4.", "N", kind=float, also=("preview", "still"), recorded=False
    )
    size: tuple[int | None, int | None] | None = _option(
        None,
        "Enlarge to a size instead: 1920x1080, x1080 or 1920x.",
        "WxH",
        parse=parsing.parse_size,
        also=("preview",),
        recorded=False,
    )
    crop: "Region | Literal['auto'] | None" = _option(
        None,
        "Enlarge only this part, in input pixels from the top left. auto cuts off black bars and a tape's edges.",
        "WxH+X+Y|auto|off",
        parse=parsing.parse_crop,
        part="reading",
    )
    preset: "str | Preset" = _option(
        "balanced",
        "fast, balanced or best; or a published method: block-dct, wavelet, wavelet-one-stage, sr-bm3d, extrema.",
        "NAME",
        part="settings",
        also=("still",),
    )
    prior: str | None = _option(
        None,
        "What fills in where the frames say too little. learned is a small network that has seen only drawn shapes; "
        "classic uses no network.  [default: learned, or classic with a published method]",
        kind=("learned", "classic"),
        part="settings",
        also=("preview", "still"),
        recorded=False,
    )
    kernel: str | None = _option(
        None,
        "How the camera blurred the picture. auto measures that; or give bicubic, box, bilinear, lanczos, "
        "gaussian:SIGMA in output pixels, or the camera:... that auto has printed.  "
        "[default: auto, or bicubic with --denoise off]",
        "NAME",
        part="settings",
        also=("preview", "still"),
    )
    sharpness: float = _option(
        0,
        "From -2 to 2: make the result softer or sharper.",
        "N",
        kind=float,
        part="settings",
        also=("preview", "still"),
    )
    denoise: Literal["auto"] | float = _option(
        "auto",
        "How much noise to remove: measured, none, or so many of the 255 levels from black to white. "
        "2 is light and 10 is heavy.",
        "auto|off|SIGMA",
        parse=parsing.parse_denoise,
        part="settings",
        also=("preview", "still"),
    )
    denoiser: str = _option(
        "builtin",
        "The noise filter. bm3d is a separate package, for non-commercial use only: pip install bm3d.",
        kind=("builtin", "bm3d"),
        part="settings",
    )
    boundary: str | None = _option(
        None, "How the wavelet presets extend the picture.", kind=("symmetric", "periodic"), part="settings"
    )
    deflicker: str = _option(
        "off",
        "Even out brightness and colour from frame to frame. auto does so only in scenes that flicker.",
        kind=("off", "auto", "on"),
        part="repairs",
        also=("preview", "still"),
    )
    despot: str = _option(
        "off",
        "Fill specks, hairs and dropouts that last one frame. auto does so only in scenes that have many.",
        kind=("off", "auto", "on"),
        part="repairs",
        also=("preview", "still"),
    )
    stabilise: bool = _option(
        False,
        "Smooth a shaking camera's shift and turn. A zoom of up to 12% hides the edges.",
        kind=bool,
        parse=partial(parsing.parse_switch, name="stabilise"),
        part="repairs",
        also=("preview",),
        flags=("--stabilize", "--stabilise"),
    )
    levels: bool = _option(
        False,
        "Set black and white, and reduce a colour cast, alike for the whole input.",
        kind=bool,
        parse=partial(parsing.parse_switch, name="levels"),
        part="repairs",
        also=("preview", "still"),
    )
    grain: float = _option(
        0,
        "Add fine grain of so many of the 255 levels. About 2.5 hide a look that is too smooth.",
        "LEVELS",
        kind=float,
        parse=parsing.parse_grain,
        part="repairs",
        also=("preview", "still"),
    )
    start: Fraction | None = _option(
        None,
        "Begin at this time: seconds, or [HH:]MM:SS.",
        "TIME",
        parse=partial(parsing.parse_time, name="the start"),
        recorded=False,
    )
    duration: Fraction | None = _option(
        None, "Stop after this long.", "TIME", parse=parsing.parse_duration, recorded=False
    )
    fps: Fraction | None = _option(
        None,
        "The frame rate of an image sequence.  [default: 25]",
        "RATE",
        parse=parsing.parse_rate,
        part="reading",
        also=("preview", "still", "degrade"),
        recorded=False,
    )
    deinterlace: str = _option(
        "auto",
        "Remove the comb-like edges of tapes, DVDs and broadcasts. film restores a film's own frames; "
        "auto finds out which is needed.",
        kind=("auto", "on", "off", "film"),
        part="reading",
        also=("preview", "still", "degrade", "score"),
    )
    field_rate: bool = _option(
        False,
        "Keep both moments in each interlaced frame: twice the frames, and motion as smooth as on a television.",
        kind=bool,
        parse=partial(parsing.parse_switch, name="field_rate"),
        part="reading",
        also=("preview", "still"),
    )
    title: str | None = _option(None, "The title that players show.", "TEXT", parse=parsing.parse_title, recorded=False)
    date: str | None = _option(
        None,
        "When it was filmed, for photo libraries.  [default: the input's]",
        "YYYY[-MM[-DD]]",
        parse=parsing.parse_date,
        recorded=False,
    )
    codec: str | None = _option(
        None,
        "h264, hevc, vp9, av1, prores, ffv1 (lossless), or another of FFmpeg's.",
        "NAME",
        also=("degrade",),
        recorded=False,
    )
    crf: float | None = _option(
        None,
        "Quality: lower is better, and makes a larger file.  [default: 14, or 18 in WebM; higher with --for tv]",
        "N",
        kind=float,
        also=("degrade",),
        recorded=False,
    )
    pix_fmt: str | None = _option(
        None,
        "The pixel format, such as yuv420p.  [default: the input's, and 4:2:0 in MP4]",
        "NAME",
        also=("degrade",),
        recorded=False,
    )
    encoder_options: Mapping[str, str] | None = _option(
        None,
        "An option for FFmpeg's encoder, such as preset=slow. Repeatable.",
        "KEY=VALUE",
        kind=dict,
        parse=parsing.parse_pairs,
        also=("degrade",),
        flags=("--encoder-option",),
        recorded=False,
    )
    threads: int | None = _option(
        None,
        "Threads for the reconstruction.  [default: all cores]",
        "N",
        kind=int,
        part="settings",
        also=("preview", "still"),
        recorded=False,
    )
    segment_frames: int | None = _option(
        None,
        "Frames between saves.  [default: a few minutes' work]",
        "N",
        kind=int,
        parse=partial(parsing.parse_count, name="the frames of a segment"),
        recorded=False,
    )
    restart: bool = _option(False, "Throw away an interrupted job's work.", kind=bool, recorded=False)
    workers: int | None = _option(
        None,
        "Share the work among N processes on this computer.  [default: several for a long job, from six cores on]",
        "N",
        kind=int,
        parse=partial(parsing.parse_count, name="workers"),
        recorded=False,
    )
    scheduler: str | None = _option(
        None, "Share the work among the computers of a Dask scheduler.", "ADDRESS", recorded=False
    )
    overwrite: bool = _option(
        False,
        "Replace an existing output.",
        kind=bool,
        also=("preview", "still", "degrade"),
        flags=("-y", "--overwrite"),
        recorded=False,
    )

    # The rest are no user's to give.
    implied: frozenset[str] = frozenset()
    """Those of ``LEFT_TO_PURPOSE`` that were left to a purpose."""
    makes_folders: bool = False
    """Whether the output's folder need not exist yet."""
    glances: bool = False
    """Whether a new job is only to be described, so that samples of the input may stand for its fields."""

    def _values_for(self, part: Part) -> dict[str, Any]:
        return {name: getattr(self, name) for name, declared in DECLARED.items() if declared.part == part}

    @cached_property
    def settings(self) -> "Settings":
        from vsr.reconstruct.repair_settings import Repairs
        from vsr.reconstruct.settings import make_settings

        return replace(make_settings(**self._values_for("settings")), repairs=Repairs(**self._values_for("repairs")))

    @property
    def reading(self) -> "Reading":
        from vsr.media.read.reading import Focus, Reading

        is_cut = self.start or self.duration is not None
        focus = Focus(((self.start or Fraction(0), self.duration),)) if is_cut else None
        return Reading(**self._values_for("reading"), field_rate_implied="field_rate" in self.implied, focus=focus)

    @property
    def encoding(self) -> "Encoding":
        from vsr.media.write.encoding import Encoding
        from vsr.media.write.tags import Labels

        labels = Labels(self.title, self.date)
        return Encoding(self.codec, self.crf, self.pix_fmt, self.encoder_options or {}, self.purpose, labels)


DECLARED: dict[str, Declaration] = {each.name: each.metadata[Declaration] for each in fields(Options) if each.metadata}


def flags_of(name: str) -> tuple[str, ...]:
    """An option's spellings on the command line, the long one last."""
    return DECLARED[name].flags or ("--" + name.replace("_", "-"),)


def _with_purpose(values: dict[str, Any]) -> dict[str, Any]:
    if "purpose" not in values:
        return values
    implied = frozenset(LEFT_TO_PURPOSE) - values.keys()
    has_fields = values.get("deinterlace") not in ("off", "film")
    return PURPOSES[values["purpose"]] | {"field_rate": has_fields} | values | {"implied": implied}


def parse_options(**given: Any) -> Options:
    """Check all that can be checked without the input."""
    values = {}
    check_ulimits(threads=1)  # the least that any work needs, before the compiler is loaded
    for name, value in given.items():
        declared = DECLARED[name]
        if value is not None or not (declared.default is None or name in LEFT_TO_PURPOSE):
            values[name] = declared.parse(value) if declared.parse else value
    options = Options(**_with_purpose(values))
    settings, _ = options.settings, options.reading  # each checks its own
    if options.size is None:
        settings.check_scale(options.scale)
    elif options.scale != DECLARED["scale"].default:
        raise OptionError("give a scale or a size, not both")
    if options.scheduler is not None and options.workers is not None:
        raise OptionError("give a scheduler or a number of local workers, not both")
    if options.scheduler is not None and find_spec("distributed") is None:
        raise OptionError("a scheduler needs Dask", hint='run pip install ".[cluster]" in vsr\'s folder')
    return options
