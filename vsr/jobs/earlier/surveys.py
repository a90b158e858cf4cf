"""Telling interlaced parts as releases up to 0.3.0 did. Their pictures must not change."""

from collections.abc import Callable
from dataclasses import replace

import av

from vsr.media.read.fields.recipes import Judge
from vsr.media.read.fields.scanning import Mark, by_votes
from vsr.media.read.fields.survey import Survey

_ASK_AGAIN = 25  # frames


class EarlierSurvey(Survey):
    """Slow motion votes like any other, and a change of the marked order is noticed late."""

    def _judge(self, television_rate: bool) -> Judge:
        return replace(super()._judge(television_rate), scan=by_votes)

    def _marker(self) -> Callable[[int, av.VideoFrame], Mark]:
        ask, last, asked = super()._marker(), Mark.PROGRESSIVE, 0

        def mark(number: int, frame: av.VideoFrame) -> Mark:
            nonlocal last, asked
            if not frame.interlaced_frame:
                return self.stated
            if last == Mark.PROGRESSIVE or number - asked >= _ASK_AGAIN:
                last, asked = ask(number, frame), number
            return last

        return mark
