"""The declared options as the page's fields, and the page's values as checked options and a command's arguments."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from vsr.cli import options
from vsr.errors import OptionError, VsrError
from vsr.jobs.sizes import enlarged, reconstructed
from vsr.media.read.outline import Outline
from vsr.media.stream import PictureFormat
from vsr.media.write.containers import BY_EXTENSION
from vsr.media.write.encoding import plan_encoder
from vsr.options import DECLARED, PURPOSES, Options, flags_of, parse_options

Values = Mapping[str, str | bool]
"""By option: a bool for a flag, and else text."""

_REPAIRS = tuple(name for name, declared in DECLARED.items() if declared.part == "repairs")
OF_ONE_VIDEO = (*_REPAIRS, "crop", "deinterlace", "field_rate", "fps", "denoise", "kernel", "title", "date")
_ENCODING = ("codec", "crf", "pix_fmt", "encoder_options")
OF_ALL = ("preset", "sharpness", "prior", "denoiser", "boundary", *_ENCODING, "threads", "segment_frames")

_WITH_PLAIN_CONTROLS = ("preset", "sharpness", "title", "date", "stabilise", "levels", "field_rate")
_NOT_FOR_STILLS = ("scale", "size", "preset")
_SMALL = (128, 128)  # a size that every encoder takes, and opens quickly


def described_fields() -> dict[str, Any]:
    """What the page needs to know of the options."""
    for_experts = [
        {
            "name": name,
            "flag": flags_of(name)[-1],
            "help": " ".join(declared.help.split()),
            "choices": declared.kind if isinstance(declared.kind, tuple) else None,
            "example": declared.metavar,
        }
        for name, declared in DECLARED.items()
        if name in (*OF_ONE_VIDEO, *OF_ALL) and name not in _WITH_PLAIN_CONTROLS
    ]
    purposes = {name: values | {"field_rate": True} for name, values in PURPOSES.items()}
    return {"for_experts": for_experts, "of_one_video": OF_ONE_VIDEO, "purposes": purposes}


def fits(name: str, value: object) -> bool:
    """Whether it is of the kind that the option's field gives."""
    return isinstance(value, bool) if DECLARED[name].kind is bool else isinstance(value, str) and "\0" not in value


def _typed(name: str, value: Any) -> Any:
    kind = DECLARED[name].kind
    if kind is dict:
        if not all("=" in pair.lstrip("=") for pair in value.split()):
            raise OptionError("type KEY=VALUE, with spaces between several")
        return dict(pair.split("=", 1) for pair in value.split())
    if isinstance(kind, tuple):
        if value not in kind:
            raise OptionError(f"choose one of {', '.join(kind)}")
        return value
    try:
        return kind(value)
    except ValueError:
        raise OptionError("type a whole number" if kind is int else "type a number") from None


def options_of(values: Values) -> Options:
    return parse_options(**{name: _typed(name, value) for name, value in values.items()})


def argv_of(values: Values) -> list[str]:
    return list(options.argv({name: _typed(name, value) for name, value in values.items()}))


def still_values(values: Values, outline: Outline) -> Values:
    """A still keeps its own scale and preset, which make the most of one moment. It gets the purpose's repairs."""
    parsed = options_of(values)
    implied = {name: getattr(parsed, name) for name in ("deflicker", "despot") if getattr(parsed, name) != "off"}
    every = implied | ({"field_rate": True} if parsed.field_rate and outline.has_fields else {}) | dict(values)
    return {
        name: each for name, each in every.items() if "still" in DECLARED[name].also and name not in _NOT_FOR_STILLS
    }


@lru_cache(maxsize=64)
def _check_encoding(encoding: tuple[tuple[str, Any], ...], extension: str, form: PictureFormat) -> None:
    plan_encoder(BY_EXTENSION[extension], form, options_of(dict(encoding)).encoding, Fraction(25), steady=True)


def _check(values: Values, extension: str, outline: Outline) -> None:
    """All that a job would refuse of the options, as far as the header tells."""
    parsed, form = options_of(values), outline.form
    if parsed.crop and parsed.crop != "auto":
        parsed.crop.check_inside(form.size)
        form = replace(form, size=parsed.crop.size)
    parsed.settings.check(form.layout(reconstructed(form, parsed).size))
    if parsed.fps and outline.files and outline.is_timed:
        raise OptionError("this video has its own frame rate")
    if parsed.deinterlace in ("on", "film") and not outline.files:
        raise OptionError("only video can be deinterlaced")
    if not parsed.encoding.is_default:
        encoding = tuple((name, values[name]) for name in ("purpose", *_ENCODING) if name in values)
        _check_encoding(encoding, extension, replace(enlarged(form, parsed), size=_SMALL))


@lru_cache(maxsize=2048)
def _sorted_out(items: tuple[tuple[str, Any], ...], extension: str, outline: Outline) -> tuple[Values, dict[str, str]]:
    values: dict[str, str | bool] = {}
    errors = {}
    for name, value in items:
        try:
            _check(values | {name: value}, extension, outline)
            values[name] = value
        except VsrError as error:
            errors[name] = str(error)
    return values, errors


def sorted_out(values: Values, extension: str, outline: Outline) -> tuple[Values, dict[str, str]]:
    """The values that work together, and by name what is wrong with the others. The later of two gets the blame.

    Those that do not apply to this input are left out.
    """
    idle = set(_ENCODING) if extension not in BY_EXTENSION else set()
    if not outline.files or values.get("deinterlace") in ("off", "film"):
        idle.add("field_rate")
    return _sorted_out(
        tuple((name, values[name]) for name in DECLARED if name in values.keys() - idle), extension, outline
    )
