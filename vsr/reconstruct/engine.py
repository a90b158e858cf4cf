"""The stage loop over a sliding window: filter the estimate, then make it agree with the observation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from vsr.compute.copying import copy_plane
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane
from vsr.observation.separable import Resampler
from vsr.reconstruct.filters.own import start_filter
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.operators import Axes
from vsr.reconstruct.stage import BATCH, Runner, Stage
from vsr.reconstruct.window import Window


def _trust(frame: Frame, index: int) -> Plane | None:
    return frame.trust[index] if frame.trust else None


class StageLoop:
    """Runs stages between one pair of grids."""

    def __init__(self, before: Sequence[Axes], workspace: Workspace) -> None:
        self._workspace, self._pool, self._operators = workspace, workspace.pool, workspace.operators
        self._grids = list(zip(before, workspace.axes, strict=True))
        self._projectors = [
            self._operators.projector(workspace.model, axes) for axes in workspace.axes[workspace.fixed :]
        ]
        self._enlargers: dict[tuple[int, bool], Resampler] = {}

    def run(self, stage: Stage, frames: Iterator[Frame]) -> Iterator[Frame]:
        """Take one scene through a stage. A yielded frame's estimate is the caller's own."""
        admitted = (self._admit(stage, frame) for frame in frames)
        if not stage.sigmas:
            yield from admitted
            return
        runner, window = start_filter(stage.filter, self._workspace), Window(stage, admitted)
        window.start_due_frames()
        while window.under_way:
            # Beside the sweep, this thread runs all that comes before: only it may touch the caller's iterator.
            sweep = partial(self._sweep, stage, runner, window.frames, window.active)
            window.end_sweep(self._workspace.workers.beside(sweep, window.fetch))
            del sweep  # it holds the frames
            for frame in window.take_done():
                frame.notes.clear()
                self._pool.give(*frame.borrowed)
                frame.borrowed = []
                if stage.filter.radius:
                    yield self._hand_over(frame)
                    self._recycle(window.keep(frame))
                else:
                    yield frame
            window.start_due_frames()
        self._recycle(window.finished)

    def _sweep(self, stage: Stage, runner: Runner, window: list[Frame], active: list[Frame]) -> None:
        """One iteration of each active frame. There is none while all that are under way only help the others."""
        if not active:
            return
        filtered = runner.sweep(window, active)
        while batch := list(islice(filtered, BATCH)):
            self._workspace.workers.each(lambda pair: self._advance(stage, *pair), batch)

    def _recycle(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            self._pool.give(*frame.estimate)

    def _hand_over(self, frame: Frame) -> Frame:
        """A frame for the next stage. This one keeps only what its neighbours will read."""
        fixed = self._workspace.fixed
        result = replace(frame, estimate=frame.estimate[:fixed] + list(map(self._copy, frame.estimate[fixed:])))
        frame.estimate, frame.observed, frame.motion = frame.estimate[fixed:], frame.observed[:1], None
        frame.trust = frame.recorded = None
        return result

    def _copy(self, plane: Plane) -> Plane:
        return copy_plane(plane, self._pool.take(plane.shape), self._workspace.workers)

    def _enlarger(self, index: int, fitting: bool) -> Resampler:
        if (index, fitting) not in self._enlargers:
            build = self._operators.fitting_enlarger if fitting else self._operators.enlarger
            self._enlargers[index, fitting] = build(self._workspace.model, *self._grids[index])
        return self._enlargers[index, fitting]

    def _admit(self, stage: Stage, frame: Frame) -> Frame:
        """Bring a frame to this stage's grid. Planes that no earlier stage made start from their observation."""
        estimate, fixed = [], self._workspace.fixed
        for index, (old, new) in enumerate(self._grids):
            made = index < len(frame.estimate)
            plane = frame.estimate[index] if made else frame.observed[index]
            unfitted = stage.fitted and index >= fixed and (old != new or not made)
            if old != new:
                at_once = unfitted and not made and not frame.trust
                enlarge = self._enlarger(index, at_once)
                plane, unfitted = enlarge(plane, self._pool.take(enlarge.shape)), unfitted and not at_once
            elif not made:
                plane = self._copy(plane)
            if unfitted:
                self._projectors[index - fixed](plane, frame.observed[index], trust=_trust(frame, index))
            estimate.append(extend_edges(plane))
        self._pool.give(*(old for old in frame.estimate if not any(old is new for new in estimate)))
        iteration, sigma = self._skipped(stage, frame), next(iter(stage.sigmas), 0.0)
        return replace(frame, estimate=estimate, iteration=iteration, sigma=sigma, notes={}, borrowed=[])

    def _skipped(self, stage: Stage, frame: Frame) -> int:
        """Iterations. A frame that is not shown gets only those by which another frame's luma gains."""
        if frame.shown:
            return 0
        if self._workspace.fixed or not stage.filter.radius or frame.gives == "observation":
            return len(stage.sigmas)
        return max(len(stage.sigmas) - 1, 0) if frame.gives == "motion" else 0

    def _advance(self, stage: Stage, frame: Frame, filtered: list[Plane]) -> None:
        """Finish an iteration: project the filtered planes, and make them the frame's estimate."""
        fixed = self._workspace.fixed
        guides, estimate = frame.estimate[:fixed], frame.estimate[fixed:]
        filtered_guides = len(filtered) - len(estimate)
        self._pool.give(*filtered[:filtered_guides])
        result = filtered[filtered_guides:]
        if frame.result:
            self._pool.give(*estimate)
        previous = frame.result or estimate

        frame.iteration += 1
        last = frame.iteration == len(stage.sigmas)
        runs_ahead = bool(stage.momentum) and not last
        # Running ahead overwrites the previous result with the next estimate.
        previous_luma = previous[0].copy() if stage.tolerance and runs_ahead else previous[0]
        for index, plane in enumerate(() if stage.filter.projects else result):
            self._projectors[index](
                plane,
                frame.observed[fixed + index],
                gain=1.0 if last and stage.fitted else stage.gain,
                slack=stage.slack if last else 0.0,
                trail=previous[index] if runs_ahead else None,
                momentum=stage.momentum,
                trust=_trust(frame, fixed + index),
            )
        if stage.tolerance and np.mean(np.square(result[0] - previous_luma)) < stage.tolerance**2:
            frame.iteration, runs_ahead = len(stage.sigmas), False

        if runs_ahead:
            frame.result, estimate = result, previous
        else:
            frame.result, estimate = [], result
            self._pool.give(*previous)
        frame.estimate = guides + [extend_edges(plane) for plane in estimate]
        if frame.iteration < len(stage.sigmas):
            frame.sigma = stage.sigmas[frame.iteration]
