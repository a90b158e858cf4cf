"""Making pictures of fields: two woven together, or one with the rows between guessed by FFmpeg's bwdif."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import av
from av.filter import Graph

from vsr.media.ffmpeg import filter_chain, filtered
from vsr.media.pixels import woven
from vsr.media.read.describe import Unpacker
from vsr.media.read.fields.recipes import ALONE, FILMS, Recipe
from vsr.media.read.track import Decoded
from vsr.picture import Picture


class Bwdif:
    """A frame's two fields as whole frames. They depend on it and its neighbours, not on where reading began."""

    def __init__(self) -> None:
        self._graph: Graph | None = None
        self._done: tuple[int, bool] | None = None
        self._fields: list[av.VideoFrame] = []

    def fields(self, frames: Mapping[int, av.VideoFrame], number: int, bottom_first: bool) -> list[av.VideoFrame]:
        """The earlier and the later. ``frames`` holds the neighbours, unless there are none."""
        if self._done == (number, bottom_first):
            return self._fields
        pushed = [number + 1]
        if self._graph is None or self._done != (number - 1, bottom_first):
            arguments = f"mode=send_field:parity={'bff' if bottom_first else 'tff'}:deint=all"
            self._graph = filter_chain(frames[number], ("bwdif", arguments))
            pushed = [number - 1, number, number + 1] if number - 1 in frames else [number, number + 1]
        for each in pushed:
            frame = frames.get(each)
            if frame is not None:
                frame.pts = each
            self._fields = list(filtered(self._graph, frame))
        if number + 1 not in frames:
            self._graph = None
        self._done = number, bottom_first
        return self._fields


class _Window:
    """The stored frames around one that moves forward."""

    def __init__(self, frames: Iterable[Decoded]) -> None:
        self._source, self._newest = iter(frames), -1
        self.held: dict[int, Decoded] = {}

    def move_to(self, number: int) -> None:
        while self._newest <= number and (decoded := next(self._source, None)):
            self._newest = decoded.number
            if decoded.number >= number - 1:
                self.held[decoded.number] = decoded
        self.held = {each: decoded for each, decoded in self.held.items() if each >= number - 1}


def make_pictures(
    frames: Iterable[Decoded], recipes: Iterable[tuple[int, Recipe]], unpacker: Unpacker, field_rate: bool
) -> Iterator[Picture]:
    """The pictures of numbered recipes. ``frames`` must reach one frame further on each side."""
    window, bwdif = _Window(frames), Bwdif()

    def of_field(number: int, recipe: Recipe) -> Picture:
        stored = {each: decoded.frame for each, decoded in window.held.items()}
        planes = unpacker.planes(bwdif.fields(stored, recipe.frame, recipe.bottom_first)[recipe.late])
        parity = unpacker.orientation.rows(int(recipe.bottom_first != recipe.late), planes)
        return Picture(planes, number, window.held[recipe.frame].quantiser, parity)

    for number, recipe in recipes:
        window.move_to(recipe.frame)
        own = window.held.get(recipe.frame)
        if own is None:
            continue
        if recipe.partner == recipe.frame:
            yield Picture(unpacker.planes(own.frame), number, own.quantiser)
        elif recipe.partner != ALONE and recipe.partner in window.held:
            other = window.held[recipe.partner].frame
            frame = woven(own.frame, other) if recipe.bottom_first == recipe.late else woven(other, own.frame)
            yield Picture(unpacker.planes(frame), number, own.quantiser)
        else:
            picture = of_field(number, recipe)
            if picture.parity is not None and not field_rate and recipe.kind not in FILMS:
                picture = replace(picture, second=of_field(number, recipe._replace(late=True)))
            yield picture
