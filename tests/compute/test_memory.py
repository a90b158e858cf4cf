"""Kernels use no memory that is freed, or that they have not written."""

import json
import platform
import subprocess
import sys

import numpy as np
import pytest

from tests.clips import ENVIRONMENT, ROOT
from tests.compute.every_kernel import digests
from vsr.compute.compiler import kernel
from vsr.compute.scratch import aligned

HARSH = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_PERTURB_": "128",  # new memory then holds floats of 3e38
    "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0:glibc.malloc.mxfast=0",
    "NUMBA_NRT_STATS": "1",
}


@kernel
def _places(count, places):
    """Where some scratch lies, and then arrays that are made after its name is last used."""
    if not count:
        return
    memory = aligned(count, np.float32)
    places[0] = memory.ctypes.data
    for number in range(1, len(places)):
        later = aligned(count, np.float32)
        places[number] = later.ctypes.data


@pytest.mark.parametrize("count", [1, 100, 10_000])
def test_scratch_is_not_handed_out_again_while_its_kernel_runs(count):
    places = np.zeros(8, np.int64)
    _places(0, places)
    assert not places.any()
    _places(count, places)
    assert abs(places[1:] - places[0]).min() >= 4 * count


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs the GNU C library's allocator")
def test_a_harsh_allocator_changes_no_result():
    normal = digests()
    command = [sys.executable, "-m", "tests.compute.every_kernel"]
    done = subprocess.run(command, env=ENVIRONMENT | HARSH, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    harsh = json.loads(done.stdout)
    assert harsh["digests"] == normal
    assert harsh["not run"] == []
    assert harsh["not freed"] == 0
