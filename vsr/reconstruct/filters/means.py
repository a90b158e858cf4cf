"""Non-local means as a stage's filter. Importing this does not import Numba."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from vsr.checks import check_whole
from vsr.reconstruct.filters.filter import Load

if TYPE_CHECKING:
    from vsr.reconstruct.filters.means_runner import MeansRunner
    from vsr.reconstruct.window import Workspace


@dataclass(frozen=True)
class Means:
    """Each pixel is averaged with those nearby whose 3x3 patches are alike. Chroma goes by luma's patches."""

    search: int = 1
    """Radius in pixels."""
    turns: int = 1
    """Iterations that share the neighbours out among them, for speed."""

    def __post_init__(self) -> None:
        check_whole("search", self.search, 1, 7)
        check_whole("turns", self.turns, 1, 4)

    @property
    def radius(self) -> int:
        return 0

    def memory(self, load: Load) -> float:
        return load.active * load.estimate_bytes

    def start(self, workspace: "Workspace") -> "MeansRunner":
        from vsr.reconstruct.filters.means_runner import MeansRunner

        return MeansRunner(workspace, search=self.search, turns=self.turns)
