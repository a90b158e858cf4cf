"""What an observation model is: one sparse matrix per axis."""

from typing import TYPE_CHECKING, Protocol, runtime_checkable

from vsr.geometry import Axis

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@runtime_checkable
class Model(Protocol):
    """A separable, linear account of how the input was shrunk. Implementations are frozen dataclasses."""

    def shrink(self, axis: Axis) -> "csr_array":
        """The ``low x high`` matrix that makes the observation. Its rows sum to one."""

    def lift(self, axis: Axis) -> "csr_array":
        """The ``high x low`` matrix that carries a residual back: a right inverse of ``shrink`` for a projection."""

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        """The ``after.high x before.high`` matrix that starts a stage from the last. Both share their low grid."""
