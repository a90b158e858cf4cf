"""Titles, languages, chapters and other words about a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from av.container import InputContainer, OutputContainer

from vsr.geometry import Size
from vsr.media.marks import is_mark
from vsr.media.read.span import Span
from vsr.media.write.containers import AVI, MOV, MP4, Container

# Tags that describe the old file's encoding, and would be false of the new one.
_STALE = re.compile(
    r"(encoder(_options|_settings)?|duration|bps|number_of_\w+|_statistics_\w+|major_brand|minor_version"
    r"|compatible_brands|vendor_id|rotate|alpha_mode|stereo_mode|software|timecode)(-\w+)?",
    re.IGNORECASE,
)
# The tags that FFmpeg has an MP4 or MOV box for. Any other needs the keyed form, which fewer players show.
_BOXED = {
    "title",
    "artist",
    "album",
    "date",
    "comment",
    "genre",
    "copyright",
    "description",
    "creation_time",
    "location",
}
_BOXED_IN_MP4 = {"album_artist", "composer", "grouping", "lyrics", "synopsis", "show", "episode_id", "network", "track"}
# Languages with two codes, of which FFmpeg's MOV muxer knows one.
_MOV_LANGUAGES = {"deu": "ger", "fre": "fra", "nld": "dut", "ell": "gre", "isl": "ice", "zho": "chi", "fas": "per"}
_DATES = re.compile(r"(creation_time|date(_\w+)?|year|com\.apple\.quicktime\.creationdate)(-\w+)?", re.IGNORECASE)
_TITLES = re.compile(r"(title|com\.apple\.quicktime\.(title|displayname))(-\w+)?", re.IGNORECASE)
_APPLE_PLACE = "com.apple.quicktime.location.ISO6709"
_FIRST_MP4_YEAR = "1970"  # readers take an earlier creation time in MP4 for one that is 66 years later


@dataclass(frozen=True)
class Labels:
    """What the user says about the file. None leaves the input's."""

    title: str | None = None
    date: str | None = None
    """A year, a month or a day."""

    @property
    def names(self) -> list[str]:
        return ["the title"] * (self.title is not None) + ["the date"] * (self.date is not None)

    def put_on(self, tags: Mapping[str, str], container: Container) -> dict[str, str]:
        """The input's tags, with these in place of their own."""
        replaced = [pattern for pattern, own in ((_TITLES, self.title), (_DATES, self.date)) if own is not None]
        tags = {key: value for key, value in tags.items() if not any(each.fullmatch(key) for each in replaced)}
        if self.title:
            tags["title"] = self.title
        if self.date:
            tags["date"] = self.date
            if self.date >= _FIRST_MP4_YEAR or not container.edit_lists:  # noon is the same day in nearly every zone
                tags["creation_time"] = f"{self.date}-01-01"[:10] + "T12:00:00.000000Z"
        return tags


def _current(tags: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not (_STALE.fullmatch(key) or is_mark(value))}


def is_rebuilt(stream: Any, file: InputContainer) -> bool:
    """Whether a data track only holds the timecode, the chapters or a DVD's menus, and so is no loss."""
    if stream.type != "data":
        return False
    return (
        "timecode" in stream.metadata
        or stream.name == "dvd_nav_packet"
        or (stream.name == "bin_data" and bool(file.chapters()))
    )


def copy_track(source: Any, target: Any, container: Container, labels: Labels) -> None:
    """Carry a track's language, title and disposition."""
    tags = {key: value for key, value in _current(source.metadata).items() if not (labels.date and _DATES.match(key))}
    if "name" in tags:  # how FFmpeg reads an MP4 track's title
        tags.setdefault("title", tags.pop("name"))
    if not container.edit_lists:
        tags.pop("handler_name", None)
    elif "title" in tags:
        tags["handler_name"] = tags["title"]  # what most players show
    if container is MOV and tags.get("language") in _MOV_LANGUAGES:
        tags["language"] = _MOV_LANGUAGES[tags["language"]]
    target.metadata.update(tags)
    target.disposition = source.disposition


def _file_tags(file: InputContainer | None, span: Span, container: Container, labels: Labels) -> dict[str, str]:
    tags = _current(file.metadata) if file else {}
    if side := span.source.side_tracks:
        present = {key.lower() for key in tags}
        tags |= {key: value for key, value in side.tags.items() if key.lower() not in present}
    if labels.names and container.edit_lists and _APPLE_PLACE in tags:
        tags["location"] = tags.pop(_APPLE_PLACE)
    return labels.put_on(tags, container)


def _unboxed(tags: Mapping[str, str], container: Container) -> list[str]:
    boxed = _BOXED | _BOXED_IN_MP4 if container is MP4 else _BOXED
    return [key for key in tags if key.lower().split("-")[0] not in boxed]


def displaced_by(labels: Labels, file: InputContainer, span: Span, container: Container) -> list[str]:
    """The tags that an MP4 or MOV gives up so as to have the labels in their boxes, where players look."""
    keys = _unboxed(_file_tags(file, span, container, labels), container)
    return [f"the tags {', '.join(keys)}"] if keys and labels.names and container.edit_lists else []


def write_file(
    file: InputContainer | None, output: OutputContainer, container: Container, span: Span, labels: Labels
) -> bool:
    """Write the labels, and any input's tags and chapters. Says whether an MP4 or MOV should have the keyed form."""
    tags, side = _file_tags(file, span, container, labels), span.source.side_tracks
    if container is AVI and "creation_time" in tags:  # its only field for a time
        tags.setdefault("date", tags["creation_time"].partition("T")[0])
    if side and side.timecode:  # MP4 makes a track of it, for each video that the tag applies to
        (output.streams.video[0].metadata if container.edit_lists else tags)["timecode"] = side.timecode
    output.metadata.update(tags)
    if file and container.chapters:
        output.set_chapters(chapters(file, span))
    return bool(_unboxed(tags, container)) and not labels.names


def marks_of_time(file: InputContainer, span: Span) -> list[str]:
    """The names of the tags that say when the span was recorded, for an output that holds no tags."""
    side = span.source.side_tracks
    keys = {key.lower() for key in (*_current(file.metadata), *(side.tags if side else ()))}
    return ["the date"] * bool(keys & {"creation_time", "date"}) + ["the timecode"] * bool(side and side.timecode)


def chapters(file: InputContainer, span: Span) -> list[Any]:
    """The chapters that the span touches, on the output's clock."""
    kept, unit = list[Any](), Fraction(1, 1000)
    for chapter in file.chapters():
        start, end = (time * (chapter["time_base"] or unit) for time in (chapter["start"], chapter["end"]))
        if (end > span.begin or start >= span.begin) and (span.end is None or start < span.end):
            start, end = max(start, span.begin), max(start, end if span.end is None else min(end, span.end))
            first, last = round((start - span.begin) / unit), round((end - span.begin) / unit)
            kept.append(dict(id=len(kept) + 1, start=first, end=last, time_base=unit, metadata=chapter["metadata"]))
    return kept


def keep_subtitle_size(stream: Any, size: Size) -> None:
    """DVD subtitles that state no size are placed on the video's pixels, which are about to change."""
    header = stream.codec_context.extradata or b""
    if b"size:" not in header:
        stream.codec_context.extradata = f"size: {size[1]}x{size[0]}\n".encode() + header
