"""The stage loop over a rolling window: filter the estimate, then make it agree with the observation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane
from vsr.geometry import Axis
from vsr.observation.model import Model
from vsr.observation.projection import Projector
from vsr.observation.separable import Resampler
from vsr.reconstruct.presets.schedule import Stage
from vsr.reconstruct.window import Frame, Workspace

_BATCH = 12  # filtered frames that wait for their projection at most


class StageLoop:
    """Runs stages between one pair of grids. Building it computes the operators, which every scene then shares."""

    def __init__(self, model: Model, before: Sequence[tuple[Axis, Axis]], workspace: Workspace) -> None:
        self._workspace, self._pool, workers = workspace, workspace.pool, workspace.workers
        grids = list(zip(before, workspace.axes, strict=True))
        projectors = {axes: Projector(model, axes, workers) for axes in set(workspace.axes[workspace.fixed :])}
        enlargers = {
            (old, new): Resampler(model.enlarge(old[0], new[0]), model.enlarge(old[1], new[1]), workers)
            for old, new in set(grids)
            if old != new
        }
        self._projectors = [projectors[axes] for axes in workspace.axes[workspace.fixed :]]
        self._enlargers = [enlargers.get(pair) for pair in grids]

    def run(self, stage: Stage, frames: Iterator[Frame]) -> Iterator[Frame]:
        """Take one scene through a stage. A yielded frame's estimate is the caller's own."""
        radius, iterations = stage.filter.radius, len(stage.sigmas)
        if not iterations:
            yield from (self._admit(stage, frame) for frame in frames)
            return
        runner = stage.filter.start(self._workspace)
        workers, admitted = self._workspace.workers, (self._admit(stage, frame) for frame in frames)
        window: list[Frame] = []
        results: dict[Frame, list[Plane]] = {}
        emitted = started = 0  # frames of the window
        begun = waited = 0  # frames of the scene, and sweeps since the last of them started

        def sweep() -> None:
            active = [frame for frame in window[emitted:started] if frame.iteration < iterations]
            filtered = runner.sweep(window, active) if active else iter(())
            while batch := list(islice(filtered, _BATCH)):
                workers.each(lambda pair: self._advance(stage, pair[0], pair[1], results), batch)

        while True:
            # Frames start one after another, so the oldest is always the nearest to finishing.
            while waited >= stage.stagger or started == emitted or begun < stage.together:
                while len(window) <= started + radius and (frame := next(admitted, None)):
                    window.append(frame)
                if started == len(window):
                    break
                started, begun, waited = started + 1, begun + 1, 0
            if emitted == len(window):
                break
            # Meanwhile this thread, the only one that may touch the caller's iterator, runs all that comes before.
            wanted = len(window) <= started + radius
            window += workers.beside(sweep, partial(list, islice(admitted, wanted)))
            waited += 1
            while emitted < started and window[emitted].iteration >= iterations:
                finished = window[emitted]
                finished.notes.clear()
                if radius:  # later frames still read it
                    yield self._hand_over(finished)
                    emitted += 1
                    if emitted <= radius:
                        continue
                    self._pool.give(*window.pop(0).estimate)
                    emitted -= 1
                else:
                    yield window.pop(0)
                started -= 1
        for frame in window:
            self._pool.give(*frame.estimate)

    def _hand_over(self, frame: Frame) -> Frame:
        """A frame for the next stage. This one keeps only what its neighbours will read."""
        fixed = self._workspace.fixed
        result = replace(frame, estimate=frame.estimate[:fixed] + list(map(self._copy, frame.estimate[fixed:])))
        frame.estimate, frame.observed, frame.motion = frame.estimate[fixed:], frame.observed[:1], None
        return result

    def _copy(self, plane: Plane) -> Plane:
        copy = self._pool.take(plane.shape)
        copy[...] = plane
        return copy

    def _admit(self, stage: Stage, frame: Frame) -> Frame:
        """Bring a frame to this stage's grid. Planes that no earlier stage made start from their observation."""
        estimate, fixed = [], self._workspace.fixed
        for index, enlarge in enumerate(self._enlargers):
            made = index < len(frame.estimate)
            plane = frame.estimate[index] if made else frame.observed[index]
            if enlarge:
                plane = enlarge(plane, self._pool.take(enlarge.shape))
            elif not made:
                plane = self._copy(plane)
            if stage.fitted and index >= fixed and (enlarge or not made):
                self._projectors[index - fixed](plane, frame.observed[index])
            estimate.append(extend_edges(plane))
        self._pool.give(*(old for old in frame.estimate if not any(old is new for new in estimate)))
        return replace(frame, estimate=estimate, iteration=0, sigma=next(iter(stage.sigmas), 0.0), notes={})

    def _advance(self, stage: Stage, frame: Frame, filtered: list[Plane], results: dict[Frame, list[Plane]]) -> None:
        """Project a filtered frame. With momentum its estimate runs ahead of the result, which ``results`` keeps."""
        fixed = self._workspace.fixed
        guides, current = frame.estimate[:fixed], frame.estimate[fixed:]
        unused = len(filtered) - len(current)
        self._pool.give(*filtered[:unused])
        filtered, trails = filtered[unused:], results.pop(frame, current)
        frame.iteration += 1
        last = frame.iteration == len(stage.sigmas)
        ahead = bool(stage.momentum) and not last
        gain = 1.0 if last and stage.fitted else stage.gain
        before = trails[0].copy() if stage.tolerance and ahead else trails[0]
        for project, plane, observed, trail in zip(
            self._projectors, filtered, frame.observed[fixed:], trails, strict=False
        ):
            project(plane, observed, gain, stage.slack if last else 0.0, trail if ahead else None, stage.momentum)
        if stage.tolerance and np.mean(np.square(filtered[0] - before)) < stage.tolerance**2:
            frame.iteration, last, ahead = len(stage.sigmas), True, False
        if trails is not current:
            self._pool.give(*current)
        if ahead:
            results[frame] = filtered
        else:
            self._pool.give(*trails)
        frame.estimate = guides + [extend_edges(plane) for plane in (trails if ahead else filtered)]
        if not last:
            frame.sigma = stage.sigmas[frame.iteration]
