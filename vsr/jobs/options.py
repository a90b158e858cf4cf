"""A file job's options, checked before any file is opened."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from importlib.util import find_spec
from numbers import Integral
from typing import Any

from vsr.errors import OptionError
from vsr.geometry import scaled_size
from vsr.media.read.interlace import check_mode
from vsr.media.stream import PictureFormat
from vsr.media.write.encoding import Encoding
from vsr.reconstruct.presets.schedule import Preset
from vsr.reconstruct.settings import Settings, make_settings

_SAME_SHAPE = 0.01  # a change of shape that is taken for rounding
_NTSC = {"23.976": 24, "23.98": 24, "29.97": 30, "59.94": 60}


def parse_time(value: Any, name: str) -> Fraction | None:
    """Seconds, from a number or text such as ``90``, ``1:30`` or ``1:02:03.5``."""
    if value is None:
        return None
    try:
        parts = [Fraction(part) for part in str(value).split(":")]
    except (ValueError, ZeroDivisionError):
        parts = []
    if not 1 <= len(parts) <= 3 or "-" in str(value).replace("e-", ""):
        raise OptionError(f"{name} must be seconds or [HH:]MM:SS, and not negative, not {value!r}")
    return Fraction(sum(part * 60**power for power, part in enumerate(reversed(parts))))


def parse_rate(value: Any) -> Fraction | None:
    """Frames a second, from a number or text such as ``30000/1001``. 29.97 and its kin stand for the exact rates."""
    if value is None:
        return None
    try:
        rate = Fraction(_NTSC[str(value)] * 1000, 1001) if str(value) in _NTSC else Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        rate = Fraction(0)
    if not Fraction(1, 1000) <= rate <= 1000:
        raise OptionError(f"fps must be a number or a ratio from 0.001 to 1000, not {value!r}")
    return rate.limit_denominator(1001)


def _parse_size(value: Any) -> tuple[int | None, int | None] | None:
    if value is None:
        return None
    found = re.fullmatch(r"([1-9]\d{0,8})?[xX]([1-9]\d{0,8})?", str(value))
    if not found or not any(found.groups()):
        raise OptionError(f"the size must be like 1920x1080, x1080 or 1920x, not {value!r}")
    return int(found[2]) if found[2] else None, int(found[1]) if found[1] else None


def _parse_count(value: Any, name: str) -> int | None:
    if value is not None and (not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 1):
        raise OptionError(f"{name} must be a whole number from 1 up, not {value!r}")
    return None if value is None else int(value)


@dataclass(frozen=True)
class Options:
    """The arguments of ``upscale_file``, parsed."""

    settings: Settings
    scale: float
    size: tuple[int | None, int | None] | None
    """Height and width, either of which may be left to follow the other."""
    start: Fraction | None
    duration: Fraction | None
    fps: Fraction | None
    deinterlace: str
    encoding: Encoding
    overwrite: bool
    restart: bool
    segment_frames: int | None
    scheduler: str | None
    workers: int | None

    def enlarged(self, form: PictureFormat) -> PictureFormat:
        """The output's format. A size of another shape changes the pixels' shape, so that the picture keeps its own."""
        if self.size is None:
            return replace(form, size=scaled_size(form.size, self.scale))
        scale = next(Fraction(new, old) for new, old in zip(self.size, form.size, strict=True) if new)
        height, width = (new or _even(old * scale, old) for new, old in zip(self.size, form.size, strict=True))
        if height < form.size[0] or width < form.size[1]:
            raise OptionError(
                f"the size {width}x{height} is below the input's {form.size[1]}x{form.size[0]}: vsr only enlarges"
            )
        exact = form.aspect * Fraction(height * form.size[1], width * form.size[0])
        near = [each for each in (form.aspect, Fraction(1)) if abs(math.log(exact / each)) < _SAME_SHAPE]
        return replace(form, size=(height, width), aspect=near[0] if near else exact if all(self.size) else form.aspect)


def _even(length: Fraction, least: int) -> int:
    """A whole length as it is, and any other at the nearest even number, which every codec takes."""
    even = 2 * round(length / 2)
    return int(length) if length.denominator == 1 else even if even >= least or length < least else least


def parse_options(
    scale: float = 2,
    *,
    preset: str | Preset = "balanced",
    kernel: str | None = None,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
    size: str | None = None,
    start: float | str | None = None,
    duration: float | str | None = None,
    fps: float | str | Fraction | None = None,
    deinterlace: str = "auto",
    codec: str | None = None,
    crf: float | None = None,
    pix_fmt: str | None = None,
    encoder_options: Mapping[str, str] | None = None,
    overwrite: bool = False,
    restart: bool = False,
    segment_frames: int | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Options:
    """Check all that can be checked without the files."""
    settings = make_settings(preset, kernel, denoise, denoiser, boundary, threads)
    check_mode(deinterlace)
    if size is None:
        settings.check_scale(scale)
    elif scale != 2:
        raise OptionError("give a scale or a size, not both")
    if scheduler is not None and workers is not None:
        raise OptionError("give a scheduler or a number of local workers, not both")
    if (scheduler is not None or workers is not None) and find_spec("distributed") is None:
        raise OptionError('a scheduler or workers need Dask: run pip install ".[cluster]" in vsr\'s folder')
    if (length := parse_time(duration, "the duration")) == 0:
        raise OptionError("the duration must be above 0")
    extra = {str(key): str(value) for key, value in (encoder_options or {}).items()}
    return Options(
        settings=settings,
        scale=scale,
        size=_parse_size(size),
        start=parse_time(start, "the start"),
        duration=length,
        fps=parse_rate(fps),
        deinterlace=deinterlace,
        encoding=Encoding(codec, crf, pix_fmt, extra),
        overwrite=overwrite,
        restart=restart,
        segment_frames=_parse_count(segment_frames, "the frames of a segment"),
        scheduler=scheduler,
        workers=_parse_count(workers, "workers"),
    )
