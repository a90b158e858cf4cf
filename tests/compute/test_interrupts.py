"""Ctrl-C at each bytecode that the calling thread runs in the workers, one after another."""

import itertools
import sys
import threading
import time

import pytest

from vsr.compute import workers as module
from vsr.compute.workers import Workers


class Work:
    """Shares work in every way, and counts the calls that are under way on other threads."""

    def __init__(self, threads, failing):
        before = set(threading.enumerate())
        self.workers, self.failing, self.busy = Workers(threads), failing, []
        self.threads = set(threading.enumerate()) - before

    def piece(self, start, stop):
        self.busy.append(start)
        time.sleep(1e-5)  # lets the other threads in, as a kernel does
        self.busy.remove(start)

    def task(self, count):
        self.workers.run(self.piece, count)
        if self.failing and count == 3:
            raise ValueError

    def __call__(self):
        self.task(2)
        self.workers.beside(lambda: self.workers.each(self.task, [1, 3]), lambda: self.task(1))


def interrupted(work, bytecode):
    """Run the work on a thread that is interrupted at that bytecode. Returns whether it got so far."""
    counter, outcome = itertools.count(), {}

    def trace(frame, event, argument):
        if frame.f_code.co_filename not in (module.__file__, threading.__file__):
            return None
        frame.f_trace_opcodes = True
        if event == "opcode" and next(counter) == bytecode:
            outcome["interrupted"] = True
            raise KeyboardInterrupt
        return trace

    def caller():
        sys.settrace(trace)
        try:
            work()
        except BaseException as error:
            outcome["error"] = type(error)
        finally:
            sys.settrace(None)
            outcome["busy"] = list(work.busy)

    thread = threading.Thread(target=caller, daemon=True)
    thread.start()
    thread.join(30)
    assert not thread.is_alive(), f"deadlock after an interrupt at bytecode {bytecode}"
    assert outcome["busy"] == []
    if "interrupted" in outcome:
        assert outcome["error"] is KeyboardInterrupt or (work.failing and outcome["error"] is ValueError)
    return "interrupted" in outcome


@pytest.mark.parametrize(("threads", "failing"), [(2, False), (3, True)])
def test_an_interrupt_anywhere_is_raised_once_all_calls_have_ended(monkeypatch, threads, failing):
    monkeypatch.setattr(module, "_SHORTEST_SECONDS", 1e-9)
    reached = []
    for bytecode in itertools.count():
        work = Work(threads, failing)
        reached.append(interrupted(work, bytecode))
        del work.workers
        for thread in work.threads:
            thread.join(30)
            assert not thread.is_alive(), f"a thread hangs after an interrupt at bytecode {bytecode}"
        if not any(reached[-20:]):  # the path's length varies with the other threads' timing
            break
    assert sum(reached) > 100
