import numpy as np
import pytest

from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.geometry import Axis
from vsr.observation.resampling import BICUBIC, Kernel
from vsr.reconstruct.operators import Operators

AXES = Axis(21, 42, 2), Axis(30, 90, 3)


@pytest.mark.parametrize("model", [BICUBIC, Kernel("box")])
def test_what_the_fitting_enlarger_makes_shrinks_back(model):
    observed = np.random.default_rng(0).uniform(0, 255, (21, 30))
    enlarge = Operators(Workers(2)).fitting_enlarger(model, tuple(axis.unscaled for axis in AXES), AXES)
    result = enlarge(padded(observed), new_plane(42, 90))
    np.testing.assert_allclose(model.shrink(AXES[0]) @ result @ model.shrink(AXES[1]).T, observed, atol=0.02)


def test_equal_models_share_an_operator_and_others_do_not():
    operators = Operators(Workers(1))
    first, again, other = (operators.projector(Kernel(name), AXES) for name in ("box", "box", "bicubic"))
    assert first is again is not other
