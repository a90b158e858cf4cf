"""What the user is told about fields."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from vsr.media.read.fields.recipes import FILMS, Kind, Recipe
from vsr.media.read.fields.scanning import Mark
from vsr.media.read.reading import Reading
from vsr.reporting import COLON, Notice

_ORDERS = {False: "top", True: "bottom"}
_LEAVE_IT = "--deinterlace off leaves it as it is"


@dataclass
class FieldCounts:
    """How many pictures are of each kind, and how many contradict their frame's mark."""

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

    def notices(self, reading: Reading) -> list[Notice]:
        return list(self._notices(reading))

    def _notices(self, reading: Reading) -> Iterator[Notice]:
        kinds = self.kinds
        if interlaced := kinds[Kind.INTERLACED]:
            yield self._deinterlacing(reading)
        for bottom_first, count in self.overruled.items():
            marked, seen = _ORDERS[not bottom_first], _ORDERS[bottom_first]
            found = f"is marked {marked} field first, but moves {seen} field first, and is read so"
            yield self._about(count, "field-order", found, first_field=seen)
        if film := sum(kinds[kind] for kind in FILMS):
            how = "its frames are put together again" if kinds[Kind.FILM] else "its frames are evenly spaced again"
            yield self._about(film, "telecine", f"is telecined film, so {how}", _LEAVE_IT)
        elif reading.deinterlace == "film":
            yield Notice("no-telecine", "no telecine was found, so no frames are left out")
        if kinds[Kind.SHIFTED]:
            found = "has each picture spread over two frames, so the halves are put together again"
            yield self._about(kinds[Kind.SHIFTED], "shifted-fields", found)
        elif self.marked_in_vain and not (interlaced or film):
            text = "the video is marked as interlaced, but its pictures are whole, and are left so"
            yield Notice("not-interlaced", text)
        if kinds[Kind.SUSPECT]:
            text, hint = "the video looks interlaced, though not marked so", "if edges are combed, use --deinterlace on"
            yield Notice("maybe-interlaced", text, hint, form=COLON)
        if reading.field_rate and not (interlaced or reading.field_rate_implied):
            hint = "--field-rate changes nothing"
            yield Notice("no-fields", "no interlaced video was found", hint, form="{hint}, since {text}")

    def _about(self, count: int, code: str, found: str, hint: str = "", **values: object) -> Notice:
        """Of the part of the video that has so many pictures."""
        share = count / self.kinds.total()
        subject = "the video" if share > 0.98 else f"{max(round(100 * share), 1)}% of the video"
        return Notice(code, f"{subject} {found}", hint, {"share": round(share, 3), **values})

    def _deinterlacing(self, reading: Reading) -> Notice:
        count = self.kinds[Kind.INTERLACED]
        result = "a frame for each field" if reading.field_rate else "a frame for each pair of fields"
        hints = [] if reading.field_rate else ["--field-rate keeps twice as many, for smoother motion"]
        if reading.deinterlace == "on":
            values = {"share": 1.0, "field_rate": reading.field_rate}
            return Notice("interlaced", f"the video is deinterlaced, to {result}", "; ".join(hints), values)
        state = "is not marked as interlaced but looks it" if self.unmarked > count / 2 else "is interlaced"
        found, hint = f"{state}, so it is deinterlaced, to {result}", "; ".join([*hints, _LEAVE_IT])
        return self._about(count, "interlaced", found, hint, field_rate=reading.field_rate)
