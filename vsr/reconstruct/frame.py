"""What the engine and a filter share: the frames of the sliding window."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from vsr.compute.planes import Plane, PlanePool
from vsr.compute.workers import Workers
from vsr.geometry import Axis
from vsr.observation.model import Model
from vsr.reconstruct.findings import Findings
from vsr.reconstruct.operators import Operators


@dataclass(eq=False)
class Frame:
    """One frame on its way through the stages. Its planes are padded, luma first; estimates have extended edges."""

    number: int
    """Place in the whole clip, from 0."""
    observed: list[Plane]
    estimate: list[Plane]
    parity: int | None = None
    """The first recorded row, if the frame is a field. The rows between are a deinterlacer's guess."""
    shown: bool = True
    """False for a frame that only helps its neighbours. Its result is dropped."""
    gives: Literal["estimate", "motion", "observation"] = "estimate"
    """The most that is needed of it. One that is far from any shown frame is not iterated."""
    trust: list[Plane] | None = None
    """How far each observed pixel is to be believed, from 0 to 1. None believes them all."""
    recorded: NDArray[Any] | None = None
    """Luma as it was before any preparing step, until the stage that reads it is done."""
    result: list[Plane] = field(default_factory=list)
    """The last iteration's result, while momentum makes the estimate run ahead of it."""
    iteration: int = 0
    """Iterations done in the present stage."""
    sigma: float = 0.0
    """The filter's strength for the coming iteration; the last one's once the frame is finished."""
    notes: dict[str, Any] = field(default_factory=dict)
    """What a filter keeps with the frame, such as its matches. Each stage starts with none."""
    borrowed: list[Plane] = field(default_factory=list)
    """Planes that a filter keeps in the notes, and that go back to the pool when the stage ends."""
    helpers: Sequence[float] = ()
    """For each other frame whose pixels were fitted, their mean weight."""
    motion: tuple[Any, list[int]] | None = None
    """The motion field, and the numbers of the frames that it leads to. Later stages inherit it."""


@dataclass(frozen=True)
class Workspace:
    """The geometry of one stage, and the means to work with."""

    axes: Sequence[tuple[Axis, Axis]]
    """Vertical and horizontal, for each plane."""
    workers: Workers
    pool: PlanePool
    operators: Operators
    model: Model
    """How the input was shrunk from this stage's size."""
    fixed: int = 0
    """Leading planes that only guide. A filter may leave them out of its result."""
    exact: bool = False
    """Whether the result must shrink back to the input, however noisy that is."""
    findings: Findings = field(default_factory=Findings)
