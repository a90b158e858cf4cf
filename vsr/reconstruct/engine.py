"""The stage loop over a rolling window: filter the estimate, then make it agree with the observation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vsr.observation.model import Axis, Model
from vsr.observation.projection import Projector
from vsr.observation.separable import Resampler
from vsr.reconstruct.schedule import Stage
from vsr.reconstruct.window import Frame, Workspace
from vsr.vbm3d.planes import Plane


class StageLoop:
    """One stage of one stream. Building it computes its operators, which every scene then shares."""

    def __init__(self, stage: Stage, model: Model, before: list[tuple[Axis, Axis]], workspace: Workspace) -> None:
        self._stage, self._workspace, self._pool = stage, workspace, workspace.pool
        self._projectors = [Projector(model, axes, workspace.workers, stage.gain) for axes in workspace.axes]
        self._enlargers = [
            None if old == new else Resampler(*map(model.enlarge, old, new), workspace.workers)  # type: ignore[call-arg]
            for old, new in zip(before, workspace.axes, strict=True)
        ]

    def run(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """Take one scene through the stage. A yielded frame is the caller's own."""
        stage, radius = self._stage, self._stage.filter.radius
        runner = stage.filter.start(self._workspace)
        window: list[Frame] = []
        previous: dict[Frame, list[Plane]] = {}
        emitted = started = sweep = 0  # the first two count frames of the window
        while True:
            # Frames start one after another, so the oldest is always the nearest to finishing.
            while not stage.stagger or sweep % stage.stagger == 0 or started == emitted:
                while len(window) <= started + radius and (frame := next(frames, None)):
                    window.append(self._admit(frame))
                if started == len(window):
                    break
                started += 1
                if stage.stagger:
                    sweep = 0
                    break
            if emitted == len(window):
                break
            active = [frame for frame in window[emitted:started] if frame.iteration < len(stage.sigmas)]
            for frame, filtered in runner.sweep(window, active) if active else ():
                self._advance(frame, filtered, previous)
            sweep += 1
            while emitted < started and window[emitted].iteration >= len(stage.sigmas):
                finished = window[emitted]
                yield replace(finished, estimate=[self._copy(plane) for plane in finished.estimate], notes={})
                emitted += 1
                if emitted > radius:
                    self._pool.give(*window.pop(0).estimate)
                    emitted, started = emitted - 1, started - 1
        for frame in window:
            self._pool.give(*frame.estimate)

    def _copy(self, plane: Plane) -> Plane:
        copy = self._pool.take(plane.shape)
        copy[...] = plane
        return copy

    def _admit(self, frame: Frame) -> Frame:
        estimate = [
            self._copy(plane) if enlarge is None else enlarge(plane, self._pool.take(enlarge.shape))
            for plane, enlarge in zip(frame.estimate, self._enlargers, strict=True)
        ]
        if frame.estimate is not frame.observed:
            self._pool.give(*frame.estimate)
        return replace(frame, estimate=estimate, iteration=0, sigma=next(iter(self._stage.sigmas), 0.0), notes={})

    def _advance(self, frame: Frame, filtered: list[Plane], previous: dict[Frame, list[Plane]]) -> None:
        stage = self._stage
        for plane, observed, project in zip(filtered, frame.observed, self._projectors, strict=True):
            project(plane, observed, plane)
        frame.iteration += 1
        if stage.tolerance and np.mean(np.square(filtered[0] - frame.estimate[0])) < stage.tolerance**2:
            frame.iteration = len(stage.sigmas)
        self._pool.give(*frame.estimate)
        frame.estimate = filtered
        if frame.iteration < len(stage.sigmas):
            frame.sigma = stage.sigmas[frame.iteration]
