"""What the pipeline asks of a step that prepares the input."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.observation.camera import Camera
from vsr.observation.model import Model
from vsr.picture import Picture
from vsr.reconstruct.findings import Damage
from vsr.reconstruct.settings import Settings
from vsr.reporting import Report

OPENING = 5
"""How many of a scene's first pictures a step may look at before any is passed on."""


@dataclass(frozen=True)
class Stream:
    """What all scenes of one reconstruction share."""

    layout: Layout
    settings: Settings
    workers: Workers
    report: Report
    """Gets each choice that the user should know of."""
    key: Picture | None = None
    """The codec's last key frame before the stream, as it was read."""


@dataclass(frozen=True)
class Scene:
    """One scene on its way to the stages. Its pictures have padded planes, and no two in a row are equal.

    Each field of interlaced video is a picture of its own here.
    """

    pictures: Iterator[Picture]
    opening: list[Picture]
    """The first ``OPENING`` of them, or all, as they were before any step. A step must not keep them."""
    model: Model
    """How the pictures are taken to have been shrunk."""
    damage: Damage
    camera: Camera = field(default_factory=Camera)
    """What the steps and the model undo together."""
    undoes_camera: bool = False
    """Whether the steps have a part in that. If not, the camera only describes the preset's own model."""
    has_fields: bool = False


class PreparingStep(Protocol):
    """Measures a scene, or changes its pictures, before the stages. ``steps.STEPS`` lists them in order."""

    def reach(self, settings: Settings) -> int:
        """Frames to each side that one prepared frame depends on."""

    def memory(self, layout: Layout, settings: Settings, frames: float) -> float:
        """Peak bytes that it holds, for a clip of so many frames, which may be infinite."""

    def start(self, stream: Stream) -> Callable[[Scene], Scene]:
        """The step at work on one stream. It gets each scene in turn, and gives one picture for each that it takes."""
