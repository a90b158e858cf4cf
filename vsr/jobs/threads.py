"""Decoding and encoding beside the kernel. The kernel keeps the calling thread, so Ctrl-C reaches it."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")

_DEPTH = 2  # items that may wait between two threads
_PATIENCE = 1.0  # seconds to wait for a reader to stop; on a silent pipe it never will


class _Abandoned(Exception):
    """The other end of a channel failed."""


class _Channel(Generic[T]):
    """A bounded queue that either end can close."""

    def __init__(self) -> None:
        self._items: deque[T] = deque()
        self._changed = threading.Condition()
        self._closed = False
        self.error: BaseException | None = None

    def put(self, item: T) -> bool:
        """False once the channel is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._closed or len(self._items) < _DEPTH)
            if not self._closed:
                self._items.append(item)
                self._changed.notify_all()
            return not self._closed

    def close(self, error: BaseException | None = None) -> None:
        with self._changed:
            self._closed, self.error = True, self.error or error
            self._changed.notify_all()

    def __iter__(self) -> Iterator[T]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._items)
                if self.error:
                    raise self.error
                if not self._items:
                    return
                item = self._items.popleft()
                self._changed.notify_all()
            yield item


def _start(channel: _Channel[T], work: Callable[[], object], name: str) -> threading.Thread:
    def run() -> None:
        try:
            work()
        except BaseException as error:
            channel.close(error)
        channel.close()

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread


def prefetch(items: Iterator[T]) -> Generator[T, None, None]:
    """The same items, made in another thread a little before they are asked for."""
    channel = _Channel[T]()

    def work() -> None:
        try:
            all(map(channel.put, items))
        finally:
            getattr(items, "close", lambda: None)()

    thread = _start(channel, work, "vsr-read")
    try:
        yield from channel
    finally:
        channel.close()
        thread.join(_PATIENCE)


def consume_in_thread(
    items: Iterable[T], consume: Callable[[Iterable[T]], object], patience: float | None = None
) -> None:
    """Make items in this thread and consume them in another. If either side fails, both stop and its error is raised.

    After a failure on this side, the consumer has ``patience`` seconds to stop.
    """
    channel = _Channel[T]()
    thread = _start(channel, lambda: consume(channel), "vsr-write")
    try:
        all(map(channel.put, items))
        channel.close()
        thread.join()
    except BaseException:
        channel.close(_Abandoned())
        thread.join(patience)
        raise
    if channel.error:
        raise channel.error
