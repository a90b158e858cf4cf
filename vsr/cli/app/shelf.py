"""The videos that the user has chosen, with all that was set for them. Each change is saved."""

import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from vsr.cli.app.browsing import usual_folder
from vsr.cli.app.entries import place_of
from vsr.cli.app.names import suggested_name
from vsr.cli.app.orders import Order
from vsr.cli.app.stored import DAMAGE, Stored, known
from vsr.cli.app.videos import FORMAT, FORMATS, Choices, Video
from vsr.cli.events import explain
from vsr.errors import InputError, OptionError, OutputError
from vsr.jobs.inputs import Input
from vsr.jobs.selection import Search, expand
from vsr.media.files import is_writable
from vsr.media.marks import mark_for, read_mark
from vsr.media.read.folders import is_on_medium
from vsr.media.read.outline import Outline

_NAMED = 5  # files that are passed over
_PATIENCE = 60  # seconds for which subfolders are looked through


def _folder_for(source: Input) -> Path:
    """Beside the input, unless that lies on a disc or a camera's card."""
    folder = source.files[0].parent if source.files else source.path.parent
    return usual_folder() if is_on_medium(folder) or not is_writable(folder) else folder


def _new_video(source: Input, names: set[str]) -> Video:
    """Its output gets none of these names, nor that of another video's result."""
    folder, own = _folder_for(source), (None, mark_for(source.files))

    def is_free(name: str) -> bool:
        return name.casefold() not in names and all(read_mark(folder / f"{name}{each}") in own for each in FORMATS)

    label = source.path.name if source.path.stem == source.stem else source.stem
    return Video(
        str(source.path), label, str(folder), suggested_name(source, is_free), source.extension * source.is_picture
    )


def _changed(old: Any, changes: dict[str, Any]) -> Any:
    """Among the ``values``, None or an empty text takes one away."""
    try:
        values = {
            name: each for name, each in (old.values | changes.get("values", {})).items() if each not in (None, "")
        }
        return replace(old, **changes | {"values": values})
    except DAMAGE:
        raise OptionError("the app cannot store that") from None


class Shelf:
    """A thread reads the videos' headers, so that a large folder shows at once."""

    def __init__(self, path: Path) -> None:
        self._file, self._lock = (file := Stored(path, FORMAT)), threading.Condition()
        self._videos = {each.id: each for each in file.each("videos", lambda each: Video(**known(Video, each)))}
        self._choices = file.part(lambda: Choices(**known(Choices, file.content.get("choices", {})))) or Choices()
        self._current, self._unsaved = str(file.content.get("current")), ""
        self._outlines: dict[str, Outline | str] = {}
        """By path. Text says why it cannot be read."""
        self._orders: dict[str, tuple[object, Order]] = {}
        """By id, each with what it was made from."""
        threading.Thread(target=self._read_headers, daemon=True).start()

    def _unread(self) -> str | None:
        videos = filter(None, [self._videos.get(self._current), *self._videos.values()])
        return next((each.path for each in videos if each.path not in self._outlines), None)

    def _read_headers(self) -> None:
        while True:
            with self._lock:
                path = self._lock.wait_for(self._unread)
            self._outline(str(path))

    def _outline(self, path: str) -> Outline | str:
        if (found := self._outlines.get(path)) is None:
            try:
                found = Outline.of(Path(path))
            except Exception as error:
                found = explain(error).text
            self._outlines[path] = found
        return found

    def _order(self, video: Video, outline: Outline) -> Order:
        made_from = replace(video, time="", region=""), self._choices, outline
        if video.id not in self._orders or self._orders[video.id][0] != made_from:
            self._orders[video.id] = made_from, Order.of(video, self._choices, outline)
        return self._orders[video.id][1]

    def _all_orders(self) -> dict[str, Order]:
        """Of the videos that are known to be readable. No two may share an output, and none may be a video's."""
        outlines = ((video, self._outlines.get(video.path)) for video in self._videos.values())
        orders = {video.id: self._order(video, each) for video, each in outlines if isinstance(each, Outline)}
        uses = Counter(place_of(str(output)) for order in orders.values() for output in order.outputs)
        uses.update(place_of(video.path) for video in self._videos.values())
        for id, order in orders.items():
            if any(uses[place_of(str(output))] > 1 for output in order.outputs):
                orders[id] = replace(order, errors={"name": "a video on the shelf has this name"} | order.errors)
        return orders

    def described(self) -> dict[str, Any]:
        with self._lock:
            orders, videos = self._all_orders(), []
            for video in self._videos.values():
                found = self._outlines.get(video.path)
                more: dict[str, Any] = {"unreadable": found if isinstance(found, str) else ""}
                if order := orders.get(video.id):
                    more |= {"seconds": order.outline.seconds, "used": order.values, "errors": order.errors}
                    more["outputs"] = list(map(str, order.outputs))
                videos.append(vars(video) | more)
            state = {"videos": videos, "choices": asdict(self._choices), "problem": self._unsaved or self._file.problem}
            return state | {
                "current": self._current if self._current in self._videos else next(iter(self._videos), None)
            }

    def orders(self, ids: Sequence[str]) -> list[Order]:
        """Raises for a video that is not on the shelf, or cannot be read."""
        with self._lock:
            if not all(isinstance(id, str) and id in self._videos for id in ids):
                raise OptionError("that video is not on the shelf any more")
            paths = [self._videos[id].path for id in ids]
        for found in map(self._outline, paths):
            if isinstance(found, str):
                raise InputError(found)
        with self._lock:
            orders = self._all_orders()
            return [orders[id] for id in ids if id in orders]

    def add(self, names: Sequence[str]) -> list[str]:
        """Take files, folders, discs and cards as a batch does, show the first, and say what was passed over."""
        selection = expand(names, Search(recursive=True, due=time.monotonic() + _PATIENCE))
        if missing := [each.path for each in selection.inputs if not each.exists]:
            raise InputError(f"{missing[0]} does not exist")
        with self._lock:
            by_place = {place_of(video.path): video for video in self._videos.values()}
            taken = {video.name.casefold() for video in self._videos.values()}
            for source in selection.inputs:
                if (place := place_of(str(source.path))) not in by_place:
                    video = by_place[place] = _new_video(source, taken)
                    self._videos[video.id] = video
                    taken.add(video.name.casefold())
                self._outlines.pop(by_place[place].path, None)
            if selection.inputs:
                self._current = by_place[place_of(str(selection.inputs[0].path))].id
                self._save()
        lines = [
            f"passed over {path.name}: {why.replace('name it', 'open it')}"
            for path, why in selection.passed_over.items()
        ]
        return lines[:_NAMED] + [f"and {len(lines) - _NAMED} more"] * (len(lines) > _NAMED)

    def show(self, id: str) -> None:
        """One that could not be read is tried again, since its drive may be back."""
        with self._lock:
            if (video := self._videos.get(id)) and isinstance(self._outlines.get(video.path), str):
                del self._outlines[video.path]
            self._current = id
            self._save()

    def remove(self, ids: Sequence[str]) -> None:
        with self._lock:
            order = list(self._videos)
            at = order.index(self._current) if self._current in order else 0
            self._current = next((id for id in (*order[at:], *order[at::-1]) if id not in ids), "")
            for id in set(order).intersection(map(str, ids)):
                self._outlines.pop(self._videos.pop(id).path, None)
                self._orders.pop(id, None)
            self._save()

    def change(self, id: str | None, changes: dict[str, Any]) -> None:
        """One video's fields, or with no ``id`` the choices for all."""
        with self._lock:
            if id is None:
                self._choices = _changed(self._choices, changes)
            elif not changes.keys() <= {"name", "values", "parts", "time", "region"}:
                raise OptionError("only a video's name, values, parts and place of looking can be changed")
            elif id in self._videos:
                self._videos[id] = _changed(self._videos[id], changes)
            self._save()

    def _save(self) -> None:
        self._lock.notify_all()
        videos, self._unsaved = list(map(vars, self._videos.values())), ""
        try:
            self._file.save(choices=asdict(self._choices), current=self._current, videos=videos)
        except OutputError as error:
            self._unsaved = f"the shelf is not saved: {error}"
