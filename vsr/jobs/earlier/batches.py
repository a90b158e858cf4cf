"""Earlier releases cut a batch into other jobs, under other names. One that they began is found, and goes on."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from vsr.jobs.inputs import WRITTEN, Input, Selection


def _alone(path: Path) -> Input:
    """To 0.1.0, a file of any kind that it did not write was a video."""
    source = Input.of(path)
    return source if path.suffix.lower() in WRITTEN - {".apng"} else replace(source, extension=".mkv")


def as_begun(selection: Selection, has_begun: Callable[[Input], bool]) -> Selection:
    """With an input's files one by one, if a job on one of them is unfinished. So too for a disc's menu."""
    menus = [path for path in selection.passed_over if path.suffix.lower() == ".vob" and has_begun(_alone(path))]
    inputs = list(map(_alone, menus))
    for source in selection.inputs:
        parts = list(map(_alone, source.files))
        inputs += parts if any(map(has_begun, parts)) else [source]
    return Selection(inputs, {path: why for path, why in selection.passed_over.items() if path not in menus})
