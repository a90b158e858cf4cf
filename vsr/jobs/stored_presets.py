"""A preset in a job's record: a built-in one's name, or else all of it as versioned JSON.

Each part is ``{"kind": ..., "fields": {...}}``. A field that is missing takes its default. To rename a field or change
its meaning, raise ``VERSION`` and convert the older trees when they are read.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Integral, Real
from typing import Any

from vsr.jobs.earlier.presets import from_version_1
from vsr.motion.tracker import Motion
from vsr.observation.back_projection import BackProjection
from vsr.observation.block_dct import BlockDct
from vsr.observation.blur import Blur
from vsr.observation.halving import Halving
from vsr.observation.resampling import Kernel
from vsr.observation.wavelet import Wavelet
from vsr.reconstruct.filters.collaborative import Collaborative, Step
from vsr.reconstruct.filters.colour_bm3d import ColourBm3d
from vsr.reconstruct.filters.extrema import Extrema
from vsr.reconstruct.filters.learned import Learned
from vsr.reconstruct.filters.learned_colour import LearnedColour
from vsr.reconstruct.filters.means import Means
from vsr.reconstruct.filters.own import OwnFilter
from vsr.reconstruct.filters.samples import Samples
from vsr.reconstruct.filters.temporal import Temporal
from vsr.reconstruct.presets import PRESETS
from vsr.reconstruct.presets.check import checked_preset
from vsr.reconstruct.presets.schedule import Prefiltering, Preset, Traits
from vsr.reconstruct.stage import Stage

VERSION = 2
_KINDS: dict[type, str] = {
    Preset: "preset",
    Traits: "traits",
    Prefiltering: "prefiltering",
    Stage: "stage",
    Collaborative: "collaborative",
    ColourBm3d: "colour-bm3d",
    Extrema: "extrema",
    Learned: "learned",
    LearnedColour: "learned-colour",
    Means: "means",
    Samples: "samples",
    Temporal: "temporal",
    Step: "step",
    Motion: "motion",
    BackProjection: "back-projection",
    BlockDct: "block-dct",
    Blur: "blur",
    Halving: "halving",
    Kernel: "kernel",
    Wavelet: "wavelet",
}
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def store(preset: str | Preset) -> str | dict[str, Any]:
    """A built-in preset is its name, which stays when it is tuned again."""
    if not isinstance(preset, Preset):
        return str(preset)
    preset = checked_preset(preset)
    return preset.name if preset == PRESETS.get(preset.name) else {"version": VERSION, **as_tree(preset)}


def name_in(stored: Any) -> str | None:
    """The name of a user's preset. None for a built-in one, and ``ValueError`` for anything else."""
    match stored:
        case str():
            return None
        case {"version": version, "fields": {"name": str(name)}} if version in (1, VERSION):
            return name
    raise ValueError("not a preset")


def rebuild(stored: Any, like: str | Preset) -> Preset | None:
    """None if the preset cannot be told. It can be made only of vsr's classes, and of those that ``like`` has."""
    classes = {_kind(each): each for each in (*_classes_in(like), *_KINDS)}
    try:
        preset = _build(stored, classes)
        if not isinstance(preset, Preset):
            return None
        return checked_preset(preset if stored["version"] == VERSION else from_version_1(preset))
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        return None


def _kind(cls: type) -> str:
    return _KINDS.get(cls, f"own:{cls.__name__}")


def as_tree(value: Any) -> Any:
    """Any part of a preset as JSON values. What is no data is known only by its text."""
    if isinstance(value, OwnFilter):
        value = value.given
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value) if math.isfinite(value) else _text(value)
    if is_dataclass(value) and not isinstance(value, type):
        parts = {each.name: as_tree(getattr(value, each.name)) for each in fields(value) if each.repr}
        return {"kind": _kind(type(value)), "fields": parts}
    if isinstance(value, Mapping):
        return {"kind": "mapping", "items": as_tree(list(value.items()))}
    return list(map(as_tree, value)) if isinstance(value, list | tuple) else _text(value)


def _text(value: Any) -> dict[str, str]:
    return {"kind": "text", "text": _ADDRESS.sub("", str(float(value)) if isinstance(value, Real) else repr(value))}


def _classes_in(value: Any) -> Iterator[type]:
    if is_dataclass(value) and not isinstance(value, type):
        yield type(value)
        value = [getattr(value, each.name) for each in fields(value)]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _classes_in(item)


def _build(tree: Any, classes: dict[str, type]) -> Any:
    match tree:
        case list():
            return tuple(_build(item, classes) for item in tree)
        case {"kind": "mapping"}:
            return dict(_build(tree["items"], classes))
        case {"kind": "text"}:
            return float(tree["text"])  # infinity; any other text is refused
        case dict():
            return classes[tree["kind"]](**{name: _build(part, classes) for name, part in tree["fields"].items()})
    return tree
