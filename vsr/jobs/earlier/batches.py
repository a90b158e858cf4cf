"""Earlier releases cut a batch into other jobs, under other names. One that they began is found, and goes on."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from vsr.jobs.inputs import WRITTEN, Input, Selection


def _alone(path: Path, place: Path = Path()) -> Input:
    """To 0.1.0, a file of any kind that it did not write was a video."""
    source = replace(Input.of(path), place=place)
    return source if path.suffix.lower() in WRITTEN - {".apng"} else replace(source, extension=".mkv")


def as_begun(selection: Selection, has_begun: Callable[[Input], bool]) -> Selection:
    """With an input's files one by one, if a job on one of them is unfinished. So too for a disc's menu.

    And with a folder of photographs as one sequence, likewise.
    """
    menus = [path for path in selection.passed_over if path.suffix.lower() == ".vob" and has_begun(_alone(path))]
    inputs = list(map(_alone, menus))
    sequences = set(filter(has_begun, {source.album for source in selection.inputs if source.album}))
    for source in selection.inputs:
        parts = [_alone(path, source.place) for path in source.files]
        if source.album not in sequences:
            inputs += parts if any(map(has_begun, parts)) else [source]
        elif source.album not in inputs:
            inputs.append(source.album)
    return Selection(inputs, {path: why for path, why in selection.passed_over.items() if path not in menus})
