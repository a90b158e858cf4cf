"""A user's own filter, held to its contract. Kernels take raw addresses, so a wrong plane would crash the process."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsr.compute.copying import copy_plane
from vsr.compute.planes import Plane, is_padded
from vsr.errors import OptionError
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.stage import Filter, Load, Runner


@dataclass(frozen=True)
class OwnFilter(Filter):
    """Any object with a ``radius`` and ``start``, and perhaps with ``memory`` and a ``reach`` beyond its radius."""

    leaves_motion = True  # for all that is known

    given: Any

    @property
    def radius(self) -> int:
        return self.given.radius

    @property
    def lookahead(self) -> int:
        return max(getattr(self.given, "reach", 0), self.radius)

    def memory(self, load: Load) -> float:
        return getattr(self.given, "memory", super().memory)(load)

    def start(self, workspace: Workspace) -> Runner:
        return _Checked(self.given, workspace)


def declared(filter: Any) -> Filter:
    return filter if isinstance(filter, Filter) else OwnFilter(filter)


def start_filter(filter: Filter, workspace: Workspace) -> Runner:
    """The filter at work. A user's subclass is checked too."""
    return filter.start(workspace) if type(filter).__module__.startswith("vsr.") else _Checked(filter, workspace)


class _Checked:
    def __init__(self, filter: Filter, workspace: Workspace) -> None:
        self._name, self._workspace = type(filter).__name__, workspace
        self._runner = filter.start(workspace)

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        due = list(active)
        for result in self._runner.sweep(window, active):
            is_pair = isinstance(result, tuple | list) and len(result) == 2
            if not is_pair or not any(result[0] is frame for frame in due):
                raise self._fault("yield each active frame once, as (frame, planes)")
            due.remove(result[0])
            yield result[0], self._planes(*result)
        if due:
            raise self._fault("yield every active frame")

    def _planes(self, frame: Frame, planes: Any) -> list[Plane]:
        shapes = [plane.shape for plane in frame.estimate]
        if not isinstance(planes, tuple | list) or not all(map(is_padded, planes)):
            raise self._fault("give a list of planes from workspace.pool.take(shape), not plain NumPy arrays")
        if [plane.shape for plane in planes] not in (shapes, shapes[self._workspace.fixed :]):
            raise self._fault(f"give planes of the estimate's shapes, {shapes}")
        if not all(np.isfinite(plane).all() for plane in planes):
            raise self._fault("give no NaN or infinity")
        return [self._own(plane, frame) for plane in planes]

    def _own(self, plane: Plane, frame: Frame) -> Plane:
        """The engine recycles what it is given, so a plane that the frame still holds is copied."""
        if not any(plane is held for held in (*frame.estimate, *frame.observed)):
            return plane
        return copy_plane(plane, self._workspace.pool.take(plane.shape), self._workspace.workers)

    def _fault(self, duty: str) -> OptionError:
        return OptionError(f"the filter {self._name} must {duty}")
