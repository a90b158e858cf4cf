import itertools

import pytest

from benchmark.earlier import export
from benchmark.harness import Skip, alternate, ratios
from benchmark.serial import outside_kernels
from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane


def test_sides_take_turns_and_are_compared_round_by_round():
    ticks = itertools.count(1)
    times = alternate({"a": ticks.__next__, "b": ticks.__next__})
    assert times == {"a": [1, 3, 5], "b": [2, 4, 6]}
    assert ratios(times["b"], times["a"]) == (4 / 3, 6 / 5, 2)


def test_the_serial_share_is_the_time_outside_kernels(monkeypatch):
    plane = extend_edges(new_plane(4, 4))
    monkeypatch.setattr("time.thread_time", iter([1, 4, 5, 8]).__next__)
    monkeypatch.setattr("time.process_time", iter([0, 8]).__next__)
    assert outside_kernels(lambda: extend_edges(extend_edges(plane))) == (0.25, 2)


def test_an_unknown_commit_skips_the_comparison(tmp_path):
    with pytest.raises(Skip, match="no-such-commit"):
        export("no-such-commit", tmp_path)
