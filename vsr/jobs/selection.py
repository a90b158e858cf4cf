"""What the names on a batch's command line stand for: patterns that the shell left, folders, discs and cards."""

import glob
import math
import os
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from vsr.errors import InputError, OptionError
from vsr.jobs.inputs import Input, Selection, whole_titles
from vsr.jobs.state import SUFFIX
from vsr.media.images.films import is_film, numbered_groups, pattern_of
from vsr.media.images.names import find_images, frames_among
from vsr.media.marks import read_mark
from vsr.media.read.folders import A_FOLDER, A_PICTURE, Shelf
from vsr.media.read.recordings import group_recordings
from vsr.media.read.sources import PIPE
from vsr.media.read.titles import is_menu

_A_RESULT = "vsr has made it"
_NAMED_BY_THE_APP = re.compile(r"(.+?)(_large)+( \(\d+\))?", re.DOTALL)


def _matches(name: str) -> list[Path]:
    """What a name with * or ? stands for, since the shells of Windows pass those on. Brackets are ordinary."""
    if name in (PIPE, ""):
        raise OptionError(f"a batch takes files and folders, not {name!r}")
    if os.path.lexists(name) or not {"*", "?"} & set(name):
        return [Path(name)]
    found = glob.glob(name.replace("[", "[[]"))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    return sorted(map(Path, found or [name]))


def _results_among(inputs: list[Input]) -> set[Input]:
    """Pictures, and videos of 0.3.0, have no mark. The app's name for them tells them, beside their originals."""
    stems = {each.stem for each in inputs}
    named = {each for each in inputs if (found := _NAMED_BY_THE_APP.fullmatch(each.stem)) and found[1] in stems}
    return named | {each for each in inputs if read_mark(each.path)}


@dataclass
class Search:
    """How folders are looked through."""

    recursive: bool = False
    outputs: Path | None = None
    """The folder that results go to."""
    wants_films: bool = False
    """Whether the images of a folder that is named itself are one film, whatever they show."""
    due: float = math.inf
    """When to stop opening further subfolders, by ``time.monotonic``."""
    _seen: set[str] = field(default_factory=set)

    def in_folder(self, folder: Path, place: Path | None = None) -> Selection:
        """``place`` is its own folder among the outputs, unless the user has named it."""
        self._seen.add(os.path.realpath(folder))
        try:
            shelf = Shelf.of(folder)
        except OSError:  # opening it will say why
            return Selection([replace(Input.of(folder), place=(place or Path()).parent)])
        videos = [*map(Input.of_title, shelf.titles), *(Input.of_recording(each, folder) for each in shelf.recordings)]
        found = Selection([replace(each, place=place or Path()) for each in videos], shelf.passed_over)
        self._add_images(found, folder, place)
        results = _results_among(found.inputs)
        if self.recursive or len(results) < len(found.inputs):  # whoever names a folder of results means them
            found.inputs = [each for each in found.inputs if each not in results]
            found.passed_over |= {each.path: _A_RESULT for each in sorted(results, key=lambda each: each.path)}
        if self.recursive:
            self._add_subfolders(found, folder, place or Path())
        if place is None and not found.inputs and not (self.recursive and _A_RESULT in found.passed_over.values()):
            found.inputs.append(Input.of(folder))  # opening it will say that it holds nothing
        return found

    def _add_images(self, found: Selection, folder: Path, place: Path | None) -> None:
        """Those of a folder that holds no video. Beside videos they are mostly thumbnails."""
        if not found.inputs:
            self._add_images_of(found, folder, place)
        if self.recursive:  # on a camera's card
            with_video = {each.files[0].parent for each in found.inputs if each.files}
            with_pictures = {path.parent for path, why in found.passed_over.items() if why == A_PICTURE}
            for inner in sorted(with_pictures - with_video - {folder}):
                self._add_images_of(found, inner, (place or Path()) / inner.relative_to(folder))

    def _add_images_of(self, found: Selection, folder: Path, place: Path | None) -> None:
        images: list[Path] = []
        with suppress(InputError):
            images = find_images(folder) or []
        if not images:
            return
        whole, frames = replace(Input.of(folder), place=(place or Path()).parent), frames_among(images)
        if (self.wants_films and not self.recursive) or (len(numbered_groups(frames)) == 1 and is_film(frames)):
            found.inputs.append(whole)
            images = frames
        else:
            inside = place or Path("" if self.recursive else whole.stem)
            for group in numbered_groups(images):
                if len({path.suffix for path in group}) == 1 and is_film(group):
                    pattern, name = pattern_of(group)
                    found.inputs.append(Input(pattern, name or whole.stem, os.sep, place=inside, album=whole))
                else:
                    found.inputs += [replace(Input.of(path), place=inside, album=whole) for path in group]
        for path in images:
            found.passed_over.pop(path, None)

    def _add_subfolders(self, found: Selection, folder: Path, place: Path) -> None:
        for inner in [path for path, why in found.passed_over.items() if why == A_FOLDER]:
            real = os.path.realpath(inner)
            if inner.name.endswith(SUFFIX) or (self.outputs and real == os.path.realpath(self.outputs)):
                found.passed_over[inner] = _A_RESULT
            elif real in self._seen:
                found.passed_over[inner] = "it leads to a folder that is taken already"
            elif time.monotonic() < self.due:
                del found.passed_over[inner]
                found.add(self.in_folder(inner, place / inner.relative_to(folder)))


def expand(names: Iterable[str], search: Search | None = None) -> Selection:
    """The parts of a title or a recording are one input, and the menus beside a title none."""
    paths, search = [path for name in names for path in _matches(name)], search or Search()
    titles = whole_titles(paths)
    recordings = [each for each in group_recordings(filter(os.path.isfile, paths)) if len(each) > 1]
    joined = {each.files[0]: each for each in (*map(Input.of_title, titles), *map(Input.of_recording, recordings))}
    parts, discs = {path for each in joined.values() for path in each.files}, {title[0].parent for title in titles}
    selection = Selection()
    for path in paths:
        if path in joined:
            selection.inputs.append(joined[path])
        elif os.path.isdir(path):  # noqa: PTH112
            selection.add(search.in_folder(path))
        elif path.parent in discs and is_menu(path):
            selection.passed_over[path] = "it is a disc's menu"
        elif path not in parts:
            selection.inputs.append(Input.of(path))
    for each in selection.inputs:  # one that is also named by itself
        selection.passed_over.pop(each.path, None)
    return selection
