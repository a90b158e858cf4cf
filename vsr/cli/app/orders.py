"""What a video of the shelf comes to: its jobs, or what is wrong with its fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from vsr.cli.app.entries import Entry
from vsr.cli.app.form import Values, argv_of, options_of, sorted_out, still_values
from vsr.cli.app.names import checked_name
from vsr.cli.app.videos import Choices, Video
from vsr.errors import OptionError, clock_time
from vsr.geometry import Region
from vsr.jobs.batch import EXTENSIONS
from vsr.jobs.time_left import expected_pixels
from vsr.media.read.outline import Outline
from vsr.parsing import parse_time


def _asked(video: Video, choices: Choices) -> Values:
    values = {**choices.values, **video.values}
    if choices.purpose != "custom":
        return {"purpose": choices.purpose, **values}
    return {"size" if "x" in choices.size else "scale": choices.size, **values} if choices.size else values


def _span(number: int, part: Sequence[str], outline: Outline, errors: dict[str, str]) -> Values:
    """A part as the options ``start`` and ``duration``."""
    times: list[Fraction | None] = []
    for name, text in zip(("start", "end"), part, strict=True):
        try:
            times.append(parse_time(text, name) if text.strip() else None)
        except OptionError:
            times.append(None)
            errors[f"{name}-{number}"] = "type a time such as 1:30, or 1:02:30"
    start, end = times
    if start and outline.is_timed and start >= outline.seconds:
        errors[f"start-{number}"] = f"the video ends at {clock_time(outline.seconds)}"
    elif end is not None and end <= (start or 0):
        errors[f"end-{number}"] = "the end must come after the start"
    elif start or end:
        lengths = {"start": start, "duration": end and end - (start or 0)}
        return {
            name: f"{float(seconds):.4f}".rstrip("0").rstrip(".") or "0.0001"
            for name, seconds in lengths.items()
            if seconds
        }
    return {}


@dataclass(frozen=True)
class Order:
    video: Video
    outline: Outline
    values: Values
    """Those that are right."""
    spans: list[Values]
    outputs: list[Path]
    """One for each span."""
    errors: dict[str, str]
    """By field. With any, nothing is queued."""

    @classmethod
    def of(cls, video: Video, choices: Choices, outline: Outline) -> "Order":
        extension = video.extension or EXTENSIONS.get(choices.purpose, choices.format)
        values, wrong = sorted_out(_asked(video, choices), extension, outline)
        errors = {"size" if name == "scale" else name: text for name, text in wrong.items()}
        spans = [_span(number, part, outline, errors) for number, part in enumerate(video.parts)]
        try:
            name = checked_name(video.name)
        except OptionError as error:
            name, errors["name"] = "video", error.text
        names = [f"{name}_{number + 1}" for number in range(len(spans))] if len(spans) > 1 else [name]
        folder = Path(choices.folder or video.folder)
        return cls(video, outline, values, spans, [folder / f"{each}{extension}" for each in names], errors)

    def entries(self) -> list[Entry]:
        jobs = [{**self.values, **span} for span in self.spans]
        return [
            Entry(
                ["upscale", self.video.path, str(output), *argv_of(job)],
                pixels=expected_pixels(self.outline, options_of(job)),
            )
            for job, output in zip(jobs, self.outputs, strict=True)
        ]

    def still(self, time: Fraction, region: Region) -> list[str]:
        """The command for a picture of one moment, which is named by its time."""
        minutes, seconds = divmod(round(float(time), 2), 60)
        output = self.outputs[0].with_name(f"{checked_name(self.video.name)}_{minutes:.0f}-{seconds:05.2f}.png")
        flags = "--at", f"{float(time):.4f}", "--crop", str(region), *argv_of(still_values(self.values, self.outline))
        return ["still", self.video.path, str(output), *flags]
