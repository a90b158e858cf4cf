"""Names in a preset that earlier releases' programs use. The classes are given them here, and do not know them."""

import functools
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from vsr.reconstruct.filters.learned import Learned
from vsr.reconstruct.filters.samples import Samples

FIELDS_OF_SAMPLES = {
    "caution": "damping",
    "coarse_doubt": "coarse_penalty",
    "bend_doubt": "curvature_penalty",
    "distance_doubt": "distance_penalty",
}
"""From 0.2.0's to today's."""
_FIELDS_OF_LEARNED = {"thorough": "after_best", "spared": "replaces_iterations"}  # from 0.3.0's


def _accept(cls: Any, fields: Mapping[str, str], properties: Mapping[str, str]) -> None:
    """An old name wins over the new one, since ``dataclasses.replace`` passes that too."""
    construct = cls.__init__

    @functools.wraps(construct)
    def init(self: Any, *values: Any, **named: Any) -> None:
        renamed = {new: named.pop(old) for old, new in fields.items() if old in named}
        construct(self, *values, **named | renamed)

    cls.__init__ = init
    for old, new in {**fields, **properties}.items():
        setattr(cls, old, property(attrgetter(new)))


def accept_earlier_names() -> None:
    _accept(Samples, FIELDS_OF_SAMPLES, {"reach": "lookahead"})
    _accept(Learned, _FIELDS_OF_LEARNED, {})
