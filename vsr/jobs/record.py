"""A job's record: what it was asked, what it chose, and what it makes. Every later release goes on from it.

The record that a job began with is never rewritten, and its digest names the job in each segment. So a later release
may add keys to its own records, as long as it knows what their absence means.
"""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Any

from vsr.jobs.earlier.records import MIGRATIONS, UNRECORDED_WEIGHTS
from vsr.jobs.earlier.rules import RULES
from vsr.jobs.stored_presets import as_tree, name_in, store
from vsr.media.stream import Source
from vsr.observation.camera import Camera
from vsr.options import DECLARED, Options, flags_of
from vsr.reconstruct.presets import PRESETS
from vsr.reconstruct.presets.schedule import Preset
from vsr.reconstruct.repair_settings import Tone

FORMAT = 3
_WORK = ("input", "size", "start or duration", "frame rate", "encoding")


class UnknownFormat(ValueError):
    """A record that is whole, but not in a form that this release knows."""


def digest(value: object) -> str:
    return hashlib.sha256(value if isinstance(value, bytes) else ascii(value).encode()).hexdigest()[:12]


def input_of(source: Source, anew: bool = False) -> list[object]:
    """An input as a record knows it: by its content, and not by its name."""
    content, length = source.content(anew)
    return [digest(content), length]


def _tuning() -> str:
    """Changes when a built-in preset does, and with it those that users derive from them."""
    return digest(as_tree(PRESETS))


@dataclass(frozen=True)
class Choices:
    """What vsr chose by itself when a job began. The job keeps them, though another release would choose otherwise."""

    segment_frames: int
    reading_rules: int
    """Which of ``earlier.rules.RULES``."""
    measured_kernel: str | None
    """None if the camera was not measured."""
    prior: str
    zoom: float | None = None
    tone: Sequence[float] | None = None
    """What was measured for the repairs that need it."""

    def check(self) -> None:
        """Raises ``ValueError`` for choices that this release cannot keep."""
        if not isinstance(self.segment_frames, int) or self.segment_frames < 1 or self.reading_rules not in RULES:
            raise ValueError(self)
        if self.prior not in ("learned", "classic"):
            raise ValueError(self)
        if self.measured_kernel is not None:
            Camera.parse(self.measured_kernel)
        if self.zoom is not None and not 1 <= self.zoom <= 2:
            raise ValueError(self)
        if self.tone is not None and not (all(map(math.isfinite, Tone(*self.tone))) and self.tone[0] < self.tone[1]):
            raise ValueError(self)


def _plain(value: Any) -> Any:
    """An option's value as JSON holds it."""
    if isinstance(value, Preset):
        return store(value)
    if value is None or isinstance(value, bool | str):
        return value
    return float(value) if isinstance(value, Real) else str(value)


@dataclass(frozen=True)
class Record:
    """A record of any format, in today's terms."""

    stored: dict[str, Any]
    """As it stands in the file."""
    work: dict[str, Any]
    """What the segments hold, under the names that a refusal gives."""
    options: dict[str, Any]
    choices: Choices
    weights: dict[str, str]
    """The SHA-256 of the networks that it began with, by name."""

    @classmethod
    def new(cls, work: dict[str, Any], options: Options, choices: Choices, weights: dict[str, str]) -> "Record":
        asked = {name: _plain(getattr(options, name)) for name, declared in DECLARED.items() if declared.recorded}
        stored = {"format": FORMAT, "work": work, "options": asked, "chosen": asdict(choices), "tuning": _tuning()}
        return cls.parse(json.dumps(stored | {"weights": weights}).encode())

    @classmethod
    def parse(cls, data: bytes) -> "Record":
        """Raises ``ValueError`` for anything but a record."""
        stored = json.loads(data)
        if not isinstance(stored, dict) or "format" not in stored:
            raise ValueError("not a record")
        try:
            found = stored if stored["format"] == FORMAT else MIGRATIONS[stored["format"]](stored)
            chosen = found["chosen"]
            choices = Choices(**{each.name: chosen[each.name] for each in fields(Choices) if each.name in chosen})
            choices.check()
            name_in(found["options"]["preset"])
            work, weights = {key: found["work"][key] for key in _WORK}, dict(found.get("weights", UNRECORDED_WEIGHTS))
            return cls(stored, work, dict(found["options"]), choices, weights)
        except (AttributeError, KeyError, SyntaxError, TypeError, ValueError) as error:
            raise UnknownFormat from error

    @property
    def data(self) -> bytes:
        return json.dumps(self.stored).encode()

    @property
    def name(self) -> str:
        """What each of the job's segments carries."""
        return digest(self.data)

    def has_retuned(self, preset: str | Preset) -> bool:
        """Whether this is the job's own custom preset, changed by a release that tuned what it is derived from.

        Only the name can tell, since the earlier built-in presets are gone.
        """
        if not isinstance(preset, Preset) or self.options["preset"] == store(preset):
            return False
        return self.stored.get("tuning") != _tuning() and name_in(self.options["preset"]) == preset.name

    def other_option(self, options: Options) -> str | None:
        """The first option that has another value than when the job began, in the words of a refusal."""
        if options.segment_frames not in (None, self.choices.segment_frames):
            return "segment length"
        if options.prior not in (None, self.choices.prior):
            return "--prior"
        measured = self.choices.measured_kernel
        for name, declared in DECLARED.items():
            now, then = _plain(getattr(options, name)), self.options.get(name, declared.default)
            if not declared.recorded or now == then:
                continue
            if name == "preset" and self.has_retuned(options.preset):
                continue
            if name == "kernel" and measured and (options.settings.measures_camera or now == measured):
                continue
            return flags_of(name)[-1]
        for name in self.options.keys() - DECLARED.keys():  # a later release's
            return f"option, {name}"
        return None

    def other_weights(self, weights: dict[str, str]) -> list[str]:
        """The networks among these that the job did not begin with."""
        return [name for name, sha256 in weights.items() if self.weights.get(name) != sha256]

    def other_work(self, work: dict[str, Any]) -> str | None:
        """The first thing about the input or the output that differs from when the job began."""
        now = json.loads(json.dumps(work))
        return next((key for key, then in self.work.items() if now.get(key) != then), None)
