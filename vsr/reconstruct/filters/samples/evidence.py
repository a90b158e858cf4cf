"""What the references' pixels say about one frame: where they fall on it, and how far each is to be believed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from vsr.compute.copying import copy_plane
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane
from vsr.compute.vector import LANES
from vsr.motion.affine import Affine
from vsr.motion.flow import FlowSolver
from vsr.motion.samples import Comparison, Grid, Nodes, compare, new_residuals, references_of, spread
from vsr.reconstruct.filters.samples import rigidity
from vsr.reconstruct.filters.samples.arithmetic import aim, shortfall
from vsr.reconstruct.frame import Workspace

_QUIET = 4.0  # squared levels added to a node's residual before it weighs the node's equations
_UNLIKE_NOISE = 4.0  # times the usual disagreement of samples
_HOPELESS = 1.5  # times the tolerance; beyond it a reference's weight falls fast, or its trace would show as a grid
_QUICK_DAMPING = 3.2  # samples in one input pixel, for the fit that tests for rigidity
_ALIASING = 3.0  # residual energy that is expected where aliasing is sure, against that of the first estimate
_KEPT_COARSE = 0.9  # share of a residual's local mean that counts where the scene is rigid, since moire can be coarse

_Equations = tuple[tuple[Nodes, Nodes, Nodes], Nodes]
"""A symmetric matrix as yy, yx and xx, and the right-hand sides."""


@dataclass(frozen=True)
class Reference:
    """A frame, as it was recorded."""

    luma: Plane
    parity: int | None
    """The first recorded row, if it is a field."""
    distance: int
    """In frames."""


class Weighting(NamedTuple):
    """Those settings of ``Samples`` that weigh the references."""

    damping: float
    coarse_cut: float
    coarse_penalty: float
    curvature_penalty: float
    distance_penalty: float
    pooling: tuple[float, float, float]


@dataclass(frozen=True)
class Tools:
    """What the frames of a scene share."""

    settings: Weighting
    workspace: Workspace
    grid: Grid
    solver: FlowSolver
    affine: Affine


class Evidence:
    """Values are on nodes, with the references in groups of eight: ``[groups, rows, columns, LANES]``."""

    def __init__(
        self, tools: Tools, own: Reference, references: list[Reference], motion: Nodes, blurred: Plane
    ) -> None:
        """``motion`` is the first guess, down and right. ``blurred`` is the first estimate, with extended edges."""
        self._tools, self._own, self._references = tools, own, references
        groups = [references[first : first + LANES] for first in range(0, len(references), LANES)]
        self._groups = [
            references_of([each.luma for each in group], [each.parity for each in group]) for group in groups
        ]
        distances = np.zeros(len(groups) * LANES, np.float32)
        distances[: len(references)] = [reference.distance for reference in references]
        self._distances = distances.reshape(-1, 1, 1, LANES)
        self._whole = tools.affine.fit(motion)
        self._local = motion - self._whole
        self._rigidity: rigidity.Rigidity | None = None
        self._expected = self._disagreement = np.zeros(motion.shape[2:4], np.float32)
        self.helpfulness = np.zeros(len(references))
        """For each reference, the mean weight of its samples."""

        residuals = self._new_residuals()
        self._latest = self._compare(blurred, motion, residuals, every=2)
        self._test_rigidity(blurred, residuals)

    @property
    def noise(self) -> tuple[Nodes, Nodes] | None:
        """The squared levels by which samples of the same spot differ, and how sure it is that this is noise."""
        if self._rigidity is None:
            return None
        # Noise is much the same everywhere. A spot that disagrees far more holds something that moves, or a camera's
        # own processing of edges, which is let go only where the aliasing is plain.
        usual = np.median(self._disagreement)
        like_noise = 1 / (1 + (self._disagreement / (_UNLIKE_NOISE * usual + 1)) ** 4)
        return self._disagreement, np.maximum(self._rigidity.follows * like_noise, self._rigidity.aliased)

    @property
    def rigid_share(self) -> float:
        """Of the picture."""
        return float(self._rigidity.follows.mean()) if self._rigidity else 0.0

    def weigh(self, blurred: Plane, sigma: float) -> tuple[Plane, Plane]:
        """Improve the motion, and gather the samples. Returns the aims and shares of ``shortfall``, from the pool."""
        settings, motion, residuals = self._tools.settings, self._improved_motion(), self._new_residuals()
        found = self._latest = self._compare(blurred, motion, residuals)
        penalties = self._penalties(found, motion, sigma)
        if self._rigidity:
            self._disagreement = np.minimum(self._disagreement, _pooled(found))
        return self._gather(blurred, motion, residuals, penalties, settings.damping)

    def _new_residuals(self) -> list[Nodes]:
        return [new_residuals(self._references[0].luma.shape) for _ in self._groups]

    def _compare(self, blurred: Plane, motion: Nodes, residuals: list[Nodes], every: int = 1) -> Comparison:
        grid, workers = self._tools.grid, self._tools.workspace.workers
        results = [
            compare(blurred, grid, group, motion[:, index], residuals[index], workers, every)
            for index, group in enumerate(self._groups)
        ]
        return Comparison(*np.stack(results, axis=1))

    def _gather(
        self, blurred: Plane, motion: Nodes, residuals: list[Nodes], penalties: Nodes, damping: float
    ) -> tuple[Plane, Plane]:
        grid, pool, coarse_penalty = self._tools.grid, self._tools.workspace.pool, self._tools.settings.coarse_penalty
        sums, weights = (_cleared(pool.take(blurred.shape)) for _ in range(2))
        for index, group in enumerate(self._groups):
            spread(sums, weights, grid, group, motion[:, index], residuals[index], penalties[:, index], coarse_penalty)
        aim(sums, weights, blurred, damping / (grid.down * grid.across))
        return sums, weights

    def _test_rigidity(self, blurred: Plane, residuals: list[Nodes]) -> None:
        present = (self._distances > 0).astype(np.float32)
        straying = _over_references(np.square(self._local).sum(axis=0) * present) / len(self._references)
        if not rigidity.may_be_rigid(straying):
            return
        under_local = _pooled(self._latest)
        rough = self._compare(blurred, self._whole, residuals, every=2)
        if not rigidity.may_fit(under_local, _pooled(rough)):
            return
        # The whole picture's motion was fitted to local motion, and has some of its errors.
        self._move_whole(_equations(rough, np.zeros_like(self._local)), np.ones_like(rough.energy))
        rigid = self._compare(blurred, self._whole, residuals)
        under_whole = _pooled(rigid)
        coarse = _pooled(rigid._replace(energy=np.square(rigid.level)))
        support = rigidity.support(under_local, under_whole, coarse)
        if support is None:
            return
        fitted, own = self._after_quick_fit(blurred, residuals)
        self._rigidity = rigidity.judge(support, under_local, under_whole, coarse, fitted, own, len(self._references))
        self._disagreement = scipy.ndimage.uniform_filter(fitted, 3, mode="nearest")
        self._expected = (
            _ALIASING * self._rigidity.aliased * scipy.ndimage.uniform_filter(under_whole, 3, mode="nearest")
        )
        # The next step of the motion starts, at each node, from the kind that was chosen there.
        follows = (self._rigidity.follows > 0.5)[..., None]
        self._latest = Comparison(*(np.where(follows, *pair) for pair in zip(rigid, self._latest, strict=True)))
        self._local = np.where(follows, np.float32(0), self._local)

    def _after_quick_fit(self, blurred: Plane, residuals: list[Nodes]) -> tuple[Nodes, Nodes]:
        """The energies of the references' samples, and of the frame's own, against the plain mean of the former."""
        pool = self._tools.workspace.pool
        no_penalties = np.zeros((3, *self._whole.shape[1:]), np.float32)
        no_penalties[0] = 1
        aims, shares = self._gather(blurred, self._whole, residuals, no_penalties, _QUICK_DAMPING)
        fit = copy_plane(blurred, pool.take(blurred.shape), self._tools.workspace.workers)
        shortfall(aims, shares, fit)
        fit += blurred
        found = self._compare(extend_edges(fit), self._whole, residuals, every=2)
        own = references_of([self._own.luma], [self._own.parity])
        at_rest, workers = np.zeros_like(self._whole[:, 0]), self._tools.workspace.workers
        own_found = Comparison(*compare(fit, self._tools.grid, own, at_rest, residuals[0], workers, every=2))
        pool.give(aims, shares, fit)
        return _pooled(found), own_found.energy[..., 0]

    def _move_whole(self, equations: _Equations, weights: Nodes) -> None:
        """Improve the whole picture's motion. Each node's total motion stays as it is."""
        (yy, yx, xx), sides = equations
        change = self._tools.affine.step(yy * weights, yx * weights, xx * weights, sides * weights)
        self._whole += change
        self._local -= change

    def _improved_motion(self) -> Nodes:
        """A Lucas-Kanade step from the latest comparison. Against a sharp estimate, aliasing no longer misleads it."""
        if self._rigidity:
            self._move_whole(_equations(self._latest, self._local), self._rigidity.follows[..., None])
        equations = _equations(self._latest, self._local)
        self._local = self._tools.solver.solve(self._local, *equations, self._tools.settings.pooling)
        if self._rigidity:
            self._local *= 1 - self._rigidity.follows[..., None]
        return self._whole + self._local

    def _penalties(self, found: Comparison, motion: Nodes, sigma: float) -> Nodes:
        """The base, slope and cut of ``spread``. Half of a sample's penalty is its node's, and half its own."""
        settings = self._tools.settings
        follows = self._rigidity.follows[..., None] if self._rigidity else np.float32(0)
        cut = np.float32(settings.coarse_cut) * (1 - np.float32(_KEPT_COARSE) * follows)
        coarse = np.square(found.level)
        energy = np.maximum(found.energy - coarse, 0) + coarse * (np.square(1 - cut) + settings.coarse_penalty * cut**2)
        steepness = np.maximum(found.yy + found.xx, 0) / np.maximum(found.samples, 1)
        energy = energy / 2 + np.float32(settings.curvature_penalty) * steepness * _curvature(motion)
        tolerance = np.float32(max(sigma, 0.01) ** 2) + self._expected[..., None]
        remoteness = 1 + np.float32(settings.distance_penalty) * self._distances * (1 - follows)
        misfit = energy / tolerance
        base = remoteness * (1 + misfit + np.square(misfit / np.float32(_HOPELESS)))
        shares = found.samples / (base * np.sqrt(base))
        self.helpfulness = shares.sum(axis=(1, 2)).ravel()[: len(self._references)] / self._references[0].luma.size
        return np.stack(np.broadcast_arrays(base, remoteness / (2 * tolerance), cut))


def _equations(found: Comparison, local: Nodes) -> _Equations:
    """What a comparison, made with that local motion, says that the local motion should be."""
    weight = 1 / (np.maximum(found.energy - np.square(found.level), 0) + np.float32(_QUIET))
    yy, yx, xx = found.yy * weight, found.yx * weight, found.xx * weight
    sides = [yy * local[0] + yx * local[1] - found.ry * weight, yx * local[0] + xx * local[1] - found.rx * weight]
    return (yy, yx, xx), np.stack(sides)


def _over_references(values: Nodes) -> Nodes:
    return values.sum(axis=0) @ np.ones(LANES, np.float32)


def _pooled(found: Comparison) -> Nodes:
    """The mean squared residual of all references' samples."""
    return _over_references(found.energy * found.samples) / np.maximum(_over_references(found.samples), 1)


def _curvature(motion: Nodes) -> Nodes:
    """The squared second differences from node to node, which a shift, a turn and a zoom do not have."""
    curvature = np.zeros(motion.shape[1:], np.float32)
    curvature[:, 1:-1] += np.square(np.diff(motion, 2, axis=2)).sum(axis=0)
    curvature[:, :, 1:-1] += np.square(np.diff(motion, 2, axis=3)).sum(axis=0)
    return curvature


def _cleared(plane: Plane) -> Plane:
    """With its margin, into which samples at the edge reach."""
    assert plane.base is not None
    plane.base[...] = 0
    return plane
