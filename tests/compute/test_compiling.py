"""The kernels in other processes: compiled for other processors, and loaded from the cache."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

ROOT = Path(__file__).parents[2]
# Between them, these use every instruction that the kernels emit.
CASES = (
    "predictive or wiener or haar or twin_on_one_case or pytorch or a_step_equals or a_small_shift or no_seams "
    "or tall_picture"
)
FILES = (
    "tests/vbm3d/test_kernels.py",
    "tests/learned/test_network.py",
    "tests/motion/test_fuse.py",
    "tests/motion/test_flow.py",
    "tests/motion/test_samples.py",
    "tests/observation/test_separable.py",
    "tests/reconstruct/filters/test_nonlocal_means.py",
)

FILTER = """
import numpy as np
from numba.core import event
from vsr.compute.planes import PlanePool
from vsr.compute.planes import padded
from vsr.vbm3d.parameters import Step
from vsr.vbm3d.stream import FilterInput
from vsr.vbm3d.stream import filter_step
from vsr.compute.workers import Workers

with event.install_recorder("numba:compile") as recorder:
    for step in Step(8, 5, 16, 3), Step(6, 4, 8, 3, "identity", "wiener"):
        picture = FilterInput([padded(np.ones((20, 20))), padded(np.ones((10, 10)))], [1, 1])
        ((_, planes),) = filter_step([picture], step, 0, Workers(1), PlanePool())
        assert np.allclose(planes[1], 1)
print(len(recorder.buffer))
"""


def python(*arguments, **variables):
    result = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("processor", ["generic", "x86-64-v3"])
def test_the_kernels_equal_their_twins_on_other_processors(processor):
    if processor != "generic" and not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor cannot run AVX2")
    options = "-q", "-p", "no:cacheprovider", "-k", CASES, *FILES
    assert "24 passed" in python("-m", "pytest", *options, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")


def test_a_second_process_compiles_nothing():
    python("-c", FILTER)
    assert int(python("-c", FILTER)) == 0
