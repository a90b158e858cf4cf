"""A broadcast's file may hold several programmes, each with its own picture, sound and subtitles."""

import re
from dataclasses import dataclass

from av.container import InputContainer

from vsr.media.ffmpeg import description
from vsr.reporting import Notice


@dataclass(frozen=True)
class Programme:
    number: int
    name: str
    streams: frozenset[int]

    def __str__(self) -> str:
        return f'{self.number} ("{self.name}")' if self.name else str(self.number)


def _programmes(file: InputContainer) -> list[Programme]:
    """Those that have streams. A recording of one often lists all the others of its channel, empty."""
    if file.format.name != "mpegts":
        return []
    found = []
    for number, text in re.findall(r"^  Program (\d+).*\n((?:(?!  (?:No )?Program).*\n)*)", description(file), re.M):
        name = re.search(r"^ +service_name +: (.*)$", text, re.MULTILINE)
        if streams := frozenset(map(int, re.findall(r"^  Stream #0:(\d+)", text, re.MULTILINE))):
            found.append(Programme(int(number), name[1] if name else "", streams))
    return found


def _own_and_others(file: InputContainer, video_stream: int) -> tuple[Programme | None, list[Programme]]:
    programmes = _programmes(file)
    own = next((each for each in programmes if video_stream in each.streams), None)
    return own, [each for each in programmes if own and not each.streams <= own.streams]


def foreign_streams(file: InputContainer, video_stream: int) -> set[int]:
    """The streams that belong only to other programmes than this video's."""
    own, others = _own_and_others(file, video_stream)
    return {index for each in others for index in each.streams - own.streams} if own else set()


def programme_notices(file: InputContainer, video_stream: int) -> list[Notice]:
    own, others = _own_and_others(file, video_stream)
    if not (own and others):
        return []
    text = (
        f"the file holds {len(others) + 1} programmes: programme {own} is enlarged, and "
        f"{', '.join(map(str, others))} {'is' if len(others) == 1 else 'are'} left out"
    )
    hint = f"ffmpeg -i INPUT -map 0:p:{others[0].number} -c copy other.ts takes one out"
    return [Notice("programmes", text, hint, {"taken": own.number, "left_out": [each.number for each in others]})]
