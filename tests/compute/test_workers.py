import gc
import itertools
import threading
import weakref
from queue import SimpleQueue
from types import SimpleNamespace

import pytest

from vsr.compute.workers import Workers


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_nested_work_does_each_item_once_and_keeps_its_order(threads):
    workers, lock = Workers(threads), threading.Lock()

    def task(count):
        done = []
        with lock:  # a thread that holds it must not be handed another of these tasks
            workers.run(lambda start, stop: done.extend(range(start, stop)), count)
        return sorted(done)

    counts, results = [0, 1, 5, 1000] * 20, []
    here = workers.beside(lambda: results.extend(workers.each(task, counts)), threading.get_ident)
    assert results == [list(range(count)) for count in counts]
    assert here == threading.get_ident()


@pytest.mark.parametrize(("seconds", "split"), [(1e-5, False), (1e-2, True)])
def test_only_a_kernel_that_took_long_is_split_the_next_time(monkeypatch, seconds, split):
    workers, pieces = Workers(2), []

    def kernel(start, stop):
        pieces.append((start, stop))

    monkeypatch.setattr("vsr.compute.workers.time", SimpleNamespace(perf_counter=itertools.count(0, seconds).__next__))
    workers.run(kernel, 100)
    pieces.clear()
    workers._crew.idle.add(SimpleQueue())  # a sleeper that cannot be in the middle of waking
    workers.run(kernel, 100)
    assert (len(pieces) > 1) == split


def test_tasks_really_run_at_the_same_time():
    meeting = threading.Barrier(3, timeout=30)
    assert sorted(Workers(3).each(lambda _: meeting.wait(), range(3))) == [0, 1, 2]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_stops_the_other_threads_before_it_is_raised(error):
    workers, started, ended = Workers(2), threading.Event(), []

    def endless():
        started.set()
        try:
            while True:
                workers.run(lambda start, stop: None, 4)
        finally:
            ended.append(True)

    def fail():
        started.wait(30)
        raise error

    with pytest.raises(error):
        workers.beside(endless, fail)
    assert ended


def test_the_threads_end_with_their_owner():
    before = set(threading.enumerate())
    workers = Workers(4)
    assert workers.each(abs, [-1, -2]) == [1, 2]
    threads = set(threading.enumerate()) - before
    del workers
    gc.collect()
    for thread in threads:
        thread.join(30)
    assert [thread.is_alive() for thread in threads] == [False] * 3


def test_nothing_is_held_after_an_error():
    def work():
        workers = Workers(2)
        with pytest.raises(ZeroDivisionError):
            workers.each(lambda number: 1 / number, [0, 0])
        return weakref.ref(workers)

    before = set(threading.enumerate())
    dropped = work()
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
    gc.collect()
    assert dropped() is None
