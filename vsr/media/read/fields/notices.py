"""What the user is told about fields."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from vsr.media.read.fields.recipes import FILMS, Kind, Recipe
from vsr.media.read.fields.scanning import Mark
from vsr.media.read.reading import Reading

_ORDERS = {False: "top", True: "bottom"}


@dataclass
class Findings:
    """Counts of pictures."""

    kinds: Counter[int] = field(default_factory=Counter)
    marked_in_vain: int = 0
    unmarked: int = 0
    overruled: Counter[bool] = field(default_factory=Counter)
    """By whether bottom fields were found to come first."""

    def add(self, recipes: Iterable[tuple[Recipe, int]]) -> None:
        """Each recipe comes with its frame's ``Mark``."""
        for recipe, mark in recipes:
            self.kinds[recipe.kind] += 1
            if recipe.kind == Kind.PROGRESSIVE and mark != Mark.PROGRESSIVE:
                self.marked_in_vain += 1
            elif recipe.kind == Kind.INTERLACED and mark == Mark.PROGRESSIVE:
                self.unmarked += 1
            elif recipe.kind == Kind.INTERLACED and recipe.bottom_first != (mark == Mark.BOTTOM_FIRST):
                self.overruled[recipe.bottom_first] += 1

    def lines(self, reading: Reading) -> list[str]:
        kinds, lines = self.kinds, []
        if interlaced := kinds[Kind.INTERLACED]:
            lines.append(self._deinterlacing(reading))
        for bottom_first, count in self.overruled.items():
            marked, seen = _ORDERS[not bottom_first], _ORDERS[bottom_first]
            lines.append(
                f"{self._subject(count)} is marked {marked} field first, but moves {seen} field first, and is read so"
            )
        if film := sum(kinds[kind] for kind in FILMS):
            how = "its frames are put together again" if kinds[Kind.FILM] else "its frames are evenly spaced again"
            lines.append(f"{self._subject(film)} is telecined film, so {how} (--deinterlace off leaves it as it is)")
        elif reading.deinterlace == "film":
            lines.append("no telecine was found, so no frames are left out")
        if kinds[Kind.SHIFTED]:
            subject = self._subject(kinds[Kind.SHIFTED])
            lines.append(f"{subject} has each picture spread over two frames, so the halves are put together again")
        elif self.marked_in_vain and not (interlaced or film):
            lines.append("the video is marked as interlaced, but its pictures are whole, and are left so")
        if kinds[Kind.SUSPECT]:
            lines.append("the video looks interlaced, though not marked so: if edges are combed, use --deinterlace on")
        if reading.field_rate and not interlaced:
            lines.append("--field-rate changes nothing, since no interlaced video was found")
        return lines

    def _subject(self, count: int) -> str:
        total = self.kinds.total()
        return "the video" if count > 0.98 * total else f"{max(round(100 * count / total), 1)}% of the video"

    def _deinterlacing(self, reading: Reading) -> str:
        count = self.kinds[Kind.INTERLACED]
        result = "a frame for each field" if reading.field_rate else "a frame for each pair of fields"
        hints = [] if reading.field_rate else ["--field-rate keeps twice as many, for smoother motion"]
        if reading.deinterlace == "on":
            line = f"the video is deinterlaced, to {result}"
        else:
            state = "is not marked as interlaced but looks it" if self.unmarked > count / 2 else "is interlaced"
            line = f"{self._subject(count)} {state}, so it is deinterlaced, to {result}"
            hints.append("--deinterlace off leaves it as it is")
        return f"{line} ({'; '.join(hints)})" if hints else line
