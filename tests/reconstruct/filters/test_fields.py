"""Each filter refuses fields that cannot work when it is made, and declares its memory."""

import math
from dataclasses import fields, replace

import pytest

from vsr.errors import OptionError
from vsr.reconstruct.filters.collaborative import Collaborative, Step
from vsr.reconstruct.filters.colour_bm3d import ColourBm3d
from vsr.reconstruct.filters.extrema import Extrema
from vsr.reconstruct.filters.means import Means
from vsr.reconstruct.stage import Load

FILTERS = [Collaborative(Step()), ColourBm3d(Step(), Step()), Means(), Extrema()]
ALLOWED = [("cutoff", math.inf), ("strength", None), ("predict", None), ("pilot", None)]


@pytest.mark.parametrize("settings", [*FILTERS, Step()], ids=lambda settings: type(settings).__name__)
@pytest.mark.parametrize("value", [math.nan, math.inf, -1, "3", "", None, (1,)])
def test_every_field_refuses_a_wrong_value(settings, value):
    for field in fields(settings):
        if (field.name, value) not in ALLOWED:
            with pytest.raises(OptionError):
                replace(settings, **{field.name: value})


@pytest.mark.parametrize("filter", FILTERS)
def test_memory_holds_at_least_the_results(filter):
    load = Load(active=3, window=3, estimate_bytes=4000, input_bytes=1000, input_size=(10, 25), guided=False)
    assert 3 * 4000 <= filter.memory(load) <= 10 * 3 * 4000
