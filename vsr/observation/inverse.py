"""The pseudo-inverse of a banded shrinking matrix, as a banded matrix."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

_REACH = 40  # low samples to each side beyond which the inverse is below float precision
_NEGLIGIBLE = 2e-5  # of the largest weight
_LEAST_POWER = 0.002  # of the response at zero frequency; weaker bands hold little but rounding noise


def pseudo_inverse(shrink: csr_array, damping: float = 0.0) -> csr_array:
    """``shrink.T @ inv(shrink @ shrink.T + damping * power)``, scaled so that a flat picture stays flat.

    ``power`` is the response at zero frequency. A kernel that all but removes some band, as a wide Gaussian does, is
    damped enough to keep that band's noise down, so its inverse is not exact there.
    """
    gram = (shrink @ shrink.T).tocsc()
    size = gram.shape[0]
    response = np.abs(np.fft.rfft(gram[:, [size // 2]].toarray().ravel(), 2 * size))
    damping = max(damping, _LEAST_POWER - response.min() / response[0], 1e-9)
    solver = splu((gram + damping * response[0] * eye_array(size)).tocsc())

    # Columns a period apart do not overlap, so one solve against a comb of impulses gives them all.
    period = min(2 * _REACH + 1, size)
    index = np.arange(size)
    combs = solver.solve((index[:, None] % period == np.arange(period)).astype(float))
    columns = np.clip(index - _REACH, 0, size - period)[:, None] + np.arange(period)
    values = combs[index[:, None], columns % period]
    inverse = csr_array((values.ravel(), columns.ravel(), np.arange(size + 1) * period), shape=(size, size))

    lift = csr_array(shrink.T @ inverse)
    lift.data[np.abs(lift.data) < _NEGLIGIBLE * np.abs(lift.data).max()] = 0
    lift.eliminate_zeros()
    sums = lift.sum(axis=1)
    # A kernel narrower than the sample spacing leaves some pixels unobserved: those rows have no level to keep.
    return csr_array(diags_array(1 / sums) @ lift) if np.abs(sums - 1).max() < 0.05 + damping else lift
