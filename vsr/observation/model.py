"""What an observation model is: one sparse matrix per axis."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Axis:
    """One direction of a pair of grids. Low sample ``i`` lies at high index ``(i + 0.5) * scale - 0.5 + offset``.

    ``high`` is ``low * scale`` except for subsampled chroma of an odd size, where it can be a little less.
    """

    low: int
    high: int
    scale: float
    offset: float = 0.0

    @property
    def unscaled(self) -> "Axis":
        """The low grid as its own high grid: where the first stage starts from."""
        return Axis(self.low, self.low, 1.0)


class Model(Protocol):
    """A separable, linear account of how the input was shrunk. Implementations are frozen dataclasses."""

    def shrink(self, axis: Axis) -> "csr_array":
        """The ``low x high`` matrix that makes the observation. Its rows sum to one."""

    def lift(self, axis: Axis) -> "csr_array":
        """The ``high x low`` matrix that carries a residual back: a right inverse of ``shrink`` for a projection."""

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        """The ``after.high x before.high`` matrix that starts a stage from the last. Both share their low grid."""
