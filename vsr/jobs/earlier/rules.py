"""The ways in which the releases read and write. A job's record names one by its number."""

from dataclasses import dataclass, replace

from vsr.jobs.earlier.bars import inside_flat_bars
from vsr.jobs.earlier.openers import open_first, open_second, open_third
from vsr.media.read.bars import Finder, find_picture
from vsr.media.read.sources import Opener, open_path
from vsr.media.stream import BT709
from vsr.media.write.encoding import Policy

CURRENT = 6
"""It rises whenever the same file and options come to give other frames, times, sizes or encoder settings."""


@dataclass(frozen=True)
class Rules:
    opener: Opener
    policy: Policy
    finder: Finder = inside_flat_bars


_THIRD_POLICY = Policy(quick_search=False)
_SECOND_POLICY = replace(_THIRD_POLICY, wide_gamut_matrix=BT709, square_pictures=False)
RULES = {
    1: Rules(open_first, replace(_SECOND_POLICY, only_420=())),  # 0.1.0
    2: Rules(open_second, _SECOND_POLICY),  # 0.2.0
    3: Rules(open_third, _THIRD_POLICY),  # 0.3.0
    4: Rules(open_path, _THIRD_POLICY),
    5: Rules(open_path, Policy()),
    CURRENT: Rules(open_path, Policy(), find_picture),
}
