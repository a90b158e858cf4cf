"""Choosing the codec, pixel format and encoder settings, and saying what the choice loses."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Real

import av

from vsr.errors import OptionError
from vsr.media import y4m
from vsr.media.pixels import SUBSAMPLINGS, Pixels, sited
from vsr.media.read.describe import assumed_colour
from vsr.media.stream import BT601, BT709, BT2020, SRGB, UNSPECIFIED, Colour, PictureFormat
from vsr.media.write import hdr, purposes
from vsr.media.write.containers import AVI, GIF, MKV, MOV, MP4, WEBM, Y4M, Container
from vsr.media.write.encoder import SMALLEST_X265, Encoder
from vsr.media.write.tags import Labels
from vsr.reporting import COLON, SEMICOLON, Notice

_ALIASES = {"h265": "libx265", "x264": "libx264", "x265": "libx265", "prores": "prores_ks"}
# Fast settings at a low CRF: a slower search would make the file smaller, not better, and cost as much as the
# reconstruction. Threads and processor features are fixed, so that every machine makes the same frames.
_DEFAULTS = {
    "libx264": {"crf": "14", "preset": "veryfast", "x264-params": "cpu-independent=1"},
    "libx265": {"crf": "14", "preset": "ultrafast", "x265-params": "log-level=none:info=0:pools=4:frame-threads=2"},
    "libvpx-vp9": {"crf": "18", "b": "0", "deadline": "realtime", "cpu-used": "6", "row-mt": "1"},
    "libvpx": {"crf": "6", "b": "1G", "cpu-used": "4"},
    "libsvtav1": {"crf": "18", "preset": "10", "svtav1-params": "lp=2"},
    "ffv1": {"level": "3", "g": "1"},
    "gif": {"global_palette": "0"},
}
_DEFAULTS["libx264rgb"] = _DEFAULTS["libx264"]
# At 1920x1080 x264 takes 100 MB with these and 250 MB without, for the same PSNR. A user's preset replaces them.
_SMALL_X264 = {"thread_type": "slice", "rc-lookahead": "4", "bf": "1", "weightp": "0"}
# At CRF 14 these nearly halve x264's time, for a file that is up to a tenth larger.
_QUICK_X264 = "me=dia:subme=1:partitions=i8x8,i4x4"
_BY_QUANTISER = ("mpeg1video", "mpeg2video", "mpeg4", "msmpeg4", "msmpeg4v2", "wmv2", "flv", "h263p", "mjpeg")
_DEFAULTS |= {name: {"qmin": "2", "qmax": "2", "b": "1G"} for name in _BY_QUANTISER}
_HIGHEST_CRF = {"libx264": 51, "libx264rgb": 51, "libx265": 51, "libvpx": 63, "libvpx-vp9": 63, "libsvtav1": 63}
_PLAYABLE_STEPS = ((1, 1), (1, 2), (2, 2))
_X264_PRESETS = (
    "ultrafast",
    "superfast",
    "veryfast",
    "faster",
    "fast",
    "medium",
    "slow",
    "slower",
    "veryslow",
    "placebo",
)


@dataclass(frozen=True)
class Policy:
    """How vsr chooses what the user leaves to it."""

    only_420: tuple[Container, ...] = (MP4,)
    """QuickTime, Windows and phones play no finer chroma in these."""
    wide_gamut_matrix: int = BT2020
    """For RGB with BT.2020's primaries."""
    square_pictures: bool = True
    """Whether images and animations get square pixels."""
    quick_search: bool = True
    """Whether x264 gets ``_QUICK_X264`` at the default quality."""


@dataclass(frozen=True)
class Encoding:
    """What the user asked of the encoder. None leaves a choice to vsr."""

    codec: str | None = None
    crf: float | None = None
    pix_fmt: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    purpose: str | None = None
    labels: Labels = field(default_factory=Labels)
    mark: str = ""
    """What tells the file for an enlargement, as media/marks.py makes it."""
    policy: Policy = Policy()
    interlaced: bool = False
    """Whether each picture holds two fields, the top one first."""

    @property
    def is_default(self) -> bool:
        """Whether the codec and all its settings are left to vsr."""
        return (self.codec, self.crf, self.pix_fmt) == (None, None, None) and not self.options

    def is_for_tv(self, container: Container) -> bool:
        return self.purpose == "tv" and container not in (GIF, Y4M)


def _default_codec(container: Container, pixels: Pixels, form: PictureFormat, asked: Encoding) -> str:
    deep = pixels.depth > 8
    if asked.purpose == "archive" and container is MKV and asked.crf is None:
        return "ffv1"
    if container in (GIF, Y4M):
        return "gif" if container is GIF else "rawvideo"
    if container is WEBM:
        return "libsvtav1" if deep and not pixels.alpha else "libvpx-vp9"
    if container is MKV and (pixels.alpha or pixels.depth > 12):
        return "ffv1"
    if container is MOV and pixels.alpha:
        return "prores_ks"
    return "libx265" if deep and container is not AVI and min(form.size) >= SMALLEST_X265 else "libx264"


def _find_codec(name: str, container: Container) -> av.Codec:
    try:
        codec = av.Codec(_ALIASES.get(name.lower(), name.lower()), "w")
    except ValueError:
        codec = None
    if codec is None or codec.type != "video":
        raise OptionError(
            f"unknown video codec {name!r}", hint="use one of FFmpeg's, such as h264, hevc, vp9, av1, prores or ffv1"
        )
    if (container is Y4M and codec.name != "rawvideo") or (container is GIF and codec.name != "gif"):
        raise OptionError(f"{container.label} cannot hold {name}", hint="leave out the codec, or write .mkv")
    return codec


def _supported(codec: av.Codec, container: Container) -> list[str]:
    names = [each.name for each in codec.video_formats or ()] or list(y4m.PIXEL_FORMATS)
    names = ["pal8"] if container is GIF else [name for name in names if av.VideoFormat(name).components]
    return [name for name in names if Pixels.of(name).step in SUBSAMPLINGS]


def _nearest(names: list[str], wanted: Pixels) -> str:
    """The format that loses least of ``wanted``, and then adds least."""

    def cost(name: str) -> tuple[float, ...]:
        found = Pixels.of(name)
        samples = 0 if found.model == "gray" else 1 / (found.step[0] * found.step[1])
        coarser = any(have > want for have, want in zip(found.step, wanted.step, strict=True))
        loses_colour = found.model == "gray" and wanted.model != "gray"
        return (
            loses_colour or av.VideoFormat(name).has_palette,
            wanted.alpha and not found.alpha,
            max(wanted.depth - found.depth, 0),
            found.model != wanted.model,
            found.model == "rgb",
            found.alpha,
            -samples if coarser else samples - 2,
            found.depth,
            name != found.planar,
        )

    return min(names, key=cost)


def _choose_pixels(codec: av.Codec, container: Container, pixels: Pixels, asked: Encoding) -> str:
    names = _supported(codec, container)
    if asked.pix_fmt is not None:
        name = asked.pix_fmt if asked.pix_fmt in names else f"{asked.pix_fmt}le"
        if name not in names:
            raise OptionError(
                f"{codec.name} cannot write the pixel format {asked.pix_fmt!r}", hint=f"use one of {', '.join(names)}"
            )
        return name
    if codec.lossy and codec.name not in ("libx264rgb", "prores_ks"):  # few players take more than these
        step = min(pixels.step), max(pixels.step)  # 4:2:2 that was turned upright stays 4:2:2
        keep = pixels.model == "yuv" and step in _PLAYABLE_STEPS and container not in asked.policy.only_420
        alpha = pixels.alpha and codec.name != "libx265" and container is not AVI
        depth = pixels.depth if pixels.model == "yuv" else min(pixels.depth, 10)
        pixels = Pixels("yuv", step if keep else (2, 2), depth, alpha)
    return _nearest(names, pixels)


def _stored_colour(
    form: PictureFormat, pixels: Pixels, name: str, codec: str, container: Container, policy: Policy
) -> Colour:
    colour = form.colour
    if pixels.model == "rgb" or codec == "mjpeg":
        return replace(colour, matrix=BT601, full_range=True)
    if form.rgb and form.chroma:  # Y4M has no tag for the matrix, and FFmpeg takes it to be BT.601
        matrix = policy.wide_gamut_matrix if colour.primaries == BT2020 else BT709
        colour = replace(colour, matrix=BT601 if container is Y4M else matrix, full_range=False)
    if colour.primaries == UNSPECIFIED:
        colour = replace(colour, primaries=BT709, transfer=SRGB if colour.transfer == UNSPECIFIED else colour.transfer)
    full_range = (colour.full_range or name.startswith("yuvj")) and not codec.startswith(("prores", "mpeg"))
    return replace(colour, full_range=full_range)


def _options(codec: str, asked: Encoding, stored: PictureFormat, rate: Fraction, reorder: bool) -> dict[str, str]:
    options, extra, colour = dict(_DEFAULTS.get(codec, {})), dict(asked.options), stored.colour
    if codec == "libx264" and extra.get("preset", "fast") not in _X264_PRESETS:  # x264 would print its own refusal
        raise OptionError(f"libx264 has no preset {extra['preset']!r}", hint=f"use one of {', '.join(_X264_PRESETS)}")
    if codec.startswith("libx264") and "preset" not in extra:
        options |= _SMALL_X264
        if asked.policy.quick_search and asked.crf is None and not extra and asked.purpose != "tv":
            options["x264-params"] += f":{_QUICK_X264}"
    if asked.purpose == "tv":
        options |= purposes.TV_OPTIONS.get(codec, {})
        if codec == "libx264" and (level := purposes.h264_level(stored.size, rate)):
            options["level"] = level
    if "b" in extra or "qp" in extra:
        options.pop("crf", None)
    if not reorder:
        options["bf"] = "0"
    if asked.crf is not None:
        if codec not in _HIGHEST_CRF:
            raise OptionError(f"{codec} has no CRF: leave it out, or use h264, hevc, vp9 or av1")
        if not isinstance(asked.crf, Real) or not 0 <= asked.crf <= _HIGHEST_CRF[codec]:
            raise OptionError(f"the CRF of {codec} must be from 0 to {_HIGHEST_CRF[codec]}, not {asked.crf!r}")
        options["crf"] = f"{asked.crf:g}"
    key = f"{codec.removeprefix('lib')}-params"
    if key in options:
        options[key] = ":".join(filter(None, [options[key], hdr.parameters(colour, codec), extra.pop(key, "")]))
    return options | extra


def _pixel_losses(encoder: Encoder, pixels: Pixels, asked: Encoding) -> Iterator[Notice]:
    found = Pixels.of(encoder.pixel_format)
    fewer = pixels.model != "gray" and math.prod(found.step) > math.prod(pixels.step)
    regridded = pixels.step not in _PLAYABLE_STEPS and found.step == (2, 2)
    if encoder.container is GIF:
        if pixels.model != "rgb":
            yield Notice("gif-colours", "GIF holds 256 colours a frame")
    elif asked.pix_fmt is None and asked.purpose != "tv" and (found.depth < pixels.depth or fewer or regridded):
        why = ", which players expect" if found.step == (2, 2) and (fewer or regridded) else ""
        hint, values = "--codec ffv1 in .mkv keeps it, and --pix-fmt chooses", {"pix_fmt": encoder.pixel_format}
        yield Notice("pixel-format", f"{pixels} is written as {found}{why}", hint, values, SEMICOLON)
    if pixels.alpha and not found.alpha:
        hint = ".mkv, .mov, .webm and PNG keep it by default"
        yield Notice("alpha-lost", "transparency is filled with black", hint, form=SEMICOLON)


def _losses(encoder: Encoder, pixels: Pixels, asked: Encoding) -> Iterator[Notice]:
    """What the choice changes."""
    yield from _pixel_losses(encoder, pixels, asked)
    if asked.purpose == "archive" and asked.is_default and encoder.container not in (MKV, Y4M):
        text = f"{encoder.container.label} gets a lossy codec, and may get other sound"
        yield Notice("not-lossless", text, "end the name in .mkv to keep everything", form=SEMICOLON)
    if encoder.container is GIF and encoder.rate > 50:
        yield Notice("too-fast", "most GIF players slow down anything above 50 frames a second")
    (height, width), (new_height, new_width) = encoder.given.size, encoder.size
    if added := [name for name, grew in (("row", new_height > height), ("column", new_width > width)) if grew]:
        text = (
            f"{encoder.codec} needs even sizes, so {width}x{height} is padded to {new_width}x{new_height} "
            f"by repeating the last {' and '.join(added)}"
        )
        yield Notice("padded", text, values={"width": new_width, "height": new_height})
    if encoder.container is Y4M and Pixels.of(encoder.pixel_format).model == "yuv":
        matrix, guessed = encoder.stored.colour.matrix, assumed_colour((height, width))[0]
        if (matrix == BT709) != (guessed == BT709):
            name = {BT709: "bt709", BT2020: "bt2020nc"}.get(matrix, "smpte170m")
            hint = f"tell the next program that the matrix is {name}"
            yield Notice("matrix-untagged", "Y4M has no colour tags", hint, {"matrix": name}, COLON)


def plan_encoder(
    container: Container, form: PictureFormat, asked: Encoding, rate: Fraction, steady: bool
) -> tuple[Encoder, list[Notice], list[str]]:
    """An encoder for pictures of ``form`` that is known to open, notices, and the names of what it drops."""
    pixels = Pixels.of_pictures(form)
    chosen = wanted = purposes.tv_pixels(pixels, form.colour) if asked.is_for_tv(container) else pixels
    if asked.pix_fmt is not None:
        try:
            chosen = Pixels.of(asked.pix_fmt)
        except ValueError:
            raise OptionError(
                f"unknown pixel format {asked.pix_fmt!r}", hint="use one such as yuv420p or yuv444p10le"
            ) from None
    codec = _find_codec(asked.codec or _default_codec(container, chosen, form, asked), container)
    if codec.name == "libx265" and min(form.size) < SMALLEST_X265:
        raise OptionError(f"libx265 needs {SMALLEST_X265} pixels a side", hint="use h264, or a larger scale")
    name = _choose_pixels(codec, container, wanted, asked)
    found = Pixels.of(name)
    if container is GIF:
        found = replace(found, alpha=form.alpha)
    tagged = container is Y4M or container.is_matroska or codec.name in ("libx264", "libx265")
    sitings = ("left", "center", "topleft") if tagged and found.step == (2, 2) else ()
    default = "center" if codec.name in ("mjpeg", "mpeg1video") else "left"
    siting = next((each for each in sitings if sited(found.step, each) == form.chroma), default)
    tagged_as = form
    if asked.is_for_tv(container):
        tagged_as, siting = replace(form, colour=purposes.tv_colour(form.colour)), default  # televisions ignore its tag
    stored = replace(
        form,
        chroma=None if found.model == "gray" else sited(found.step, siting),
        alpha=found.alpha,
        depth=found.depth,
        rgb=found.model == "rgb",
        colour=_stored_colour(tagged_as, found, name, codec.name, container, asked.policy),
    )
    unit = found.step if codec.name in ("libx264", "libx265", "libsvtav1", "huffyuv", "utvideo") else (1, 1)
    height, width = (side + -side % step for side, step in zip(form.size, unit, strict=True))
    # With B-frames, MP4 gets the length of a variable-rate stream wrong, and AVI has no times to order them by.
    options = _options(codec.name, asked, stored, rate, reorder=steady and container is not AVI)
    encoder = Encoder(container, codec.name, name, siting, options, form, stored, (height, width), rate)
    encoder = replace(encoder, interlaced=asked.interlaced).tried()
    colour = form.colour
    dropped = ["the ICC profile"] if colour.icc else []
    if (colour.mastering or colour.light_level) and codec.name not in hdr.ENCODERS:
        dropped.append("HDR mastering data")
    return encoder, list(_losses(encoder, pixels, asked)), dropped
