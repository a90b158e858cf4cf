"""Slow requests that a newer one makes needless."""

import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager

from vsr.errors import VsrError
from vsr.reporting import watched


class Overtaken(VsrError):
    code = "overtaken"


class Turns:
    """A request ends at the next frame if a newer one of its kind has come.

    The first look at a video serves every request about it, so that ends only when another video is asked for.
    """

    def __init__(self) -> None:
        self._numbers, self._latest, self._subject = itertools.count(), dict[str, int](), ""

    def take(self, kind: str, subject: str) -> Callable[[], None]:
        """Gives what raises ``Overtaken`` once this request is not the newest."""
        number = self._latest[kind] = next(self._numbers)
        self._subject = subject

        def check() -> None:
            if self._latest[kind] != number or self._subject != subject:
                raise Overtaken("a newer request has come")

        return check

    def about(self, subject: str) -> AbstractContextManager[None]:
        def check(*progress: object) -> None:
            if self._subject != subject:
                raise Overtaken("another video is shown by now")

        return watched(check)
