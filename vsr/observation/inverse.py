"""The pseudo-inverse of a banded shrinking matrix, as a banded matrix."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from vsr.geometry import Axis
from vsr.observation.weights import sampling_matrix

_REACH = 40  # low samples to each side beyond which the inverse is below float precision
_NEGLIGIBLE = 2e-5  # of the largest weight


def pseudo_inverse(shrink: csr_array, axis: Axis, least_power: float = 0.002) -> csr_array:
    """A right inverse of ``shrink`` that keeps a flat picture flat.

    A kernel that passes less than ``least_power`` of some band, as a wide Gaussian does, gets a damped inverse instead,
    or that band's noise would swamp the picture. Repeated projections then approach the observation.
    """
    gram = (shrink @ shrink.T).tocsc()
    size = gram.shape[0]
    response = np.abs(np.fft.rfft(gram[:, [size // 2]].toarray().ravel(), 2 * size))
    damping = least_power - response.min() / response[0]
    exact = damping < 0
    solver = splu((gram + max(damping, 1e-9) * response[0] * eye_array(size)).tocsc())

    # Columns a period apart do not overlap, so one solve against a comb of impulses gives them all.
    period = min(2 * _REACH + 1, size)
    index = np.arange(size)
    combs = solver.solve((index[:, None] % period == np.arange(period)).astype(float))
    columns = np.clip(index - _REACH, 0, size - period)[:, None] + np.arange(period)
    values = combs[index[:, None], columns % period]
    inverse = csr_array((values.ravel(), columns.ravel(), np.arange(size + 1) * period), shape=(size, size))

    lift = _pruned(shrink.T @ inverse)
    if not exact:
        return csr_array(diags_array(1 / lift.sum(axis=1)) @ lift)
    # Where the kernel weighs pixels unevenly, a flat residual would come back as a grid. Interpolation makes up the
    # difference, and the inverse then takes back what that did to the observation.
    positions = (np.arange(axis.high) + 0.5 - axis.offset) / axis.scale - 0.5
    even = lift + diags_array(1 - lift.sum(axis=1)) @ sampling_matrix("bicubic", positions, axis.low)
    return _pruned(even + lift @ (eye_array(size) - shrink @ even))


def _pruned(matrix: csr_array) -> csr_array:
    matrix = csr_array(matrix)
    matrix.data[np.abs(matrix.data) < _NEGLIGIBLE * np.abs(matrix.data).max()] = 0
    matrix.eliminate_zeros()
    return matrix


def fitted_enlargement(smooth: csr_array, shrink: csr_array, lift: csr_array) -> csr_array:
    """The matrix that enlarges an observation with ``smooth``, and then projects the result onto it."""
    return csr_array(smooth + lift @ (eye_array(shrink.shape[0]) - shrink @ smooth))
