"""A job's record: what it was asked, what it chose, and what it makes. Every later release goes on from it.

The record that a job began with is never rewritten, and its digest names the job in each segment. So a later release
may add keys to its own records, as long as it knows what their absence means.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Any

from vsr.jobs.earlier.rules import RULES
from vsr.jobs.stored_presets import has_name, preset_text
from vsr.observation.camera import Camera
from vsr.options import DECLARED, Options, flags_of
from vsr.reconstruct.presets import PRESETS
from vsr.reconstruct.presets.schedule import Preset

FORMAT = 2
_WORK = ("input", "size", "start or duration", "frame rate", "encoding")


class UnknownFormat(ValueError):
    """A record that is whole, but not in a form that this release knows."""


def digest(value: object) -> str:
    return hashlib.sha256(value if isinstance(value, bytes) else ascii(value).encode()).hexdigest()[:12]


def _tuning() -> str:
    """Changes when a built-in preset does, and with it those that users derive from them."""
    return digest(PRESETS)


@dataclass(frozen=True)
class Choices:
    """What vsr chose by itself when a job began. The job keeps them, though another release would choose otherwise."""

    segment_frames: int
    reading_rules: int
    """Which of ``earlier.rules.RULES``."""
    measured_kernel: str | None
    """None if the camera was not measured."""


def _plain(value: Any) -> Any:
    """An option's value as JSON holds it."""
    if isinstance(value, Preset):
        return preset_text(value)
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

    @classmethod
    def new(cls, work: dict[str, Any], options: Options, choices: Choices) -> "Record":
        asked = {name: _plain(getattr(options, name)) for name, declared in DECLARED.items() if declared.recorded}
        stored = {"format": FORMAT, "work": work, "options": asked, "chosen": asdict(choices), "tuning": _tuning()}
        return cls.parse(json.dumps(stored).encode())

    @classmethod
    def parse(cls, data: bytes) -> "Record":
        """Raises ``ValueError`` for anything but a record."""
        stored = json.loads(data)
        if not isinstance(stored, dict) or "format" not in stored:
            raise ValueError("not a record")
        try:
            record = {1: _from_format_1, 2: _from_format_2}[stored["format"]](stored)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise UnknownFormat from error
        choices = record.choices
        counts = choices.segment_frames, choices.reading_rules
        if not all(isinstance(count, int) and count > 0 for count in counts):
            raise UnknownFormat
        if choices.reading_rules not in RULES or not isinstance(record.options.get("preset"), str):
            raise UnknownFormat
        return record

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
        if not isinstance(preset, Preset) or self.options["preset"] == preset_text(preset):
            return False
        return self.stored.get("tuning") != _tuning() and has_name(self.options["preset"], preset)

    def other_option(self, options: Options) -> str | None:
        """The first option that has another value than when the job began, in the words of a refusal."""
        if options.segment_frames not in (None, self.choices.segment_frames):
            return "segment length"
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

    def other_work(self, work: dict[str, Any]) -> str | None:
        """The first thing about the input or the output that differs from when the job began."""
        now = json.loads(json.dumps(work))
        return next((key for key, then in self.work.items() if now.get(key) != then), None)


def _from_format_2(stored: dict[str, Any]) -> Record:
    choices = Choices(**{each.name: stored["chosen"][each.name] for each in fields(Choices)})
    if choices.measured_kernel is not None:
        Camera.parse(choices.measured_kernel)
    return Record(stored, {key: stored["work"][key] for key in _WORK}, dict(stored["options"]), choices)


def _from_format_1(stored: dict[str, Any]) -> Record:
    """It holds the preset, then any kernel and any boundary, in one text. Nothing was measured."""
    asked, denoise, denoiser = stored["preset, kernel or denoising"]
    preset_end = asked.rfind(")") + 1 or len(asked.partition(" ")[0])
    preset, rest = asked[:preset_end], asked[preset_end + 1 :]
    kernel, _, boundary = rest.rpartition(" ")
    if boundary not in ("symmetric", "periodic"):
        kernel, boundary = rest, None
    options = {
        "preset": preset,
        "kernel": kernel or None,
        "boundary": boundary,
        "denoise": denoise,
        "denoiser": denoiser,
        "deinterlace": stored["deinterlacing"],
    }
    choices = Choices(segment_frames=stored["segment length"], reading_rules=1, measured_kernel=None)
    return Record(stored, {key: stored[key] for key in _WORK}, options, choices)
