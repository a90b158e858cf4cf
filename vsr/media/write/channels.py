"""Which loudspeaker each channel is for, and which arrangements of them a codec can state in a container."""

from functools import cache

import av
import numpy as np
from numpy.typing import NDArray

from vsr.media.write.containers import MKV, MOV, MP4, Container

# The places that WAVE has a bit for, in the order in which files store them.
_PLACES = tuple(channel.name for channel in av.AudioLayout("0x3ffff").channels)
_SAME_PLACE = {"DL": "FL", "DR": "FR"}
# Formats disagree on whether a lone pair of surround channels is at the side or at the back. Players treat both alike.
_OTHER_PAIR = {"SL": "BL", "SR": "BR", "BL": "SL", "BR": "SR"}
_SURROUND = ("5.0", "5.1")
_BY_COUNT = ("mono", "stereo", "3.0", "quad", "5.0(side)", "5.1(side)", "6.1", "7.1")
# What every decoder of a codec understands, fewest channels first.
_USUAL = {
    "aac": ("mono", "stereo", "3.0", "4.0", *_SURROUND),  # decoders disagree on where two of its eight channels belong
    "alac": ("mono", "stereo", "3.0", "4.0", *_SURROUND, "6.1(back)", "7.1(wide)"),
    "libopus": ("mono", "stereo", "3.0", "quad", *_SURROUND, "6.1", "7.1"),
}
_GUESSED_ALIKE = ("mono", "stereo", *_SURROUND, "6.1", "7.1")  # by all players, from the number of channels
WIDEST_USUAL = "7.1"
# Where a channel goes that has no place of its own: into the first group whose places are all there, shared evenly.
_NEAREST = {
    "L": (("FL",), ("FC",)),
    "R": (("FR",), ("FC",)),
    "C": (("FC",), ("FL", "FR")),
    "BL": (("BL",), ("SL",), ("FL",), ("FC",)),
    "BR": (("BR",), ("SR",), ("FR",), ("FC",)),
    "BC": (("BC",), ("BL", "BR"), ("SL", "SR"), ("FL", "FR"), ("FC",)),
}
_SIDES = {"FLC": "L", "FRC": "R", "LFE": "C", "SL": "BL", "SR": "BR"}


def count(layout: str) -> int:
    return av.AudioLayout(layout).nb_channels


@cache
def _places(layout: str) -> tuple[str, ...] | None:
    """The place of each channel. None if the layout does not give them all."""
    names = tuple(_SAME_PLACE.get(each.name, each.name) for each in av.AudioLayout(layout).channels)
    if len(names) == 1:
        return ("FC",)
    return names if set(names) <= set(_PLACES) and len(set(names)) == len(names) else None


def routing(old: str, new: str) -> list[int] | None:
    """For each channel of ``old``, the channel of ``new`` in the same place. None if one has no such channel.

    Channels whose places are not known keep their order.
    """
    have, want = _places(old), _places(new)
    if have is None or want is None:
        return list(range(count(old))) if count(old) == count(new) else None
    for names in have, [_OTHER_PAIR.get(name, name) for name in have]:
        if set(names) <= set(want):
            return [want.index(name) for name in names]
    return None


def _nearest(place: str, places: tuple[str, ...]) -> tuple[str, ...]:
    if place in places:
        return (place,)
    side = _SIDES.get(place) or place.removeprefix("T").removeprefix("F")  # a top channel comes down
    return next((group for group in _NEAREST[side] if set(group) <= set(places)), places)


@cache
def mixing(old: str, new: str) -> NDArray[np.float64]:
    """The share of each old channel (a row) in each new one (a column). No channel is lost, and none can clip."""
    shares = np.zeros((count(old), count(new)))
    if routes := routing(old, new):
        shares[range(count(old)), routes] = 1
        return shares
    have, want = (_places(layout) or _PLACES[: count(layout)] for layout in (old, new))
    for row, place in enumerate(have):
        group = _nearest(place, want)
        shares[row, [want.index(each) for each in group]] = len(group) ** -0.5
    return shares / max(shares.sum(axis=0).max(), 1)


def _only_layouts(codec: str, container: Container) -> tuple[str, ...] | None:
    """The layouts that the pair can state, or None if it can state any."""
    if codec == "flac" and container is MP4:
        return _BY_COUNT
    if codec.startswith("pcm_") and container is MKV:
        return _GUESSED_ALIKE
    return None


def _in_file_order(places: tuple[str, ...]) -> str:
    return av.AudioLayout("+".join(sorted(places, key=_PLACES.index))).name


def survives_copying(layout: str, codec: str, container: Container) -> bool:
    """Whether copied packets are heard from the same places. PCM and FLAC leave it to the container to name them."""
    places = _places(layout)
    if places is None or container is MOV or not codec.startswith(("pcm_", "flac")):
        return True
    stated = _only_layouts(codec, container) or (_in_file_order(places),)
    unmoved = list(range(len(places)))
    return any(count(each) == len(places) and routing(layout, each) == unmoved for each in stated)


def layout_for(layout: str, encoder: str, container: Container) -> str | None:
    """The smallest layout that an encoder can write and that has a place for each channel. The rest stay silent."""
    if encoder.startswith("pcm_") and not has_places(layout):
        return f"{count(layout)} channels"
    choices = _USUAL.get(encoder) or _only_layouts(encoder, container)
    if choices:
        return next((each for each in choices if routing(layout, each) is not None), None)
    if places := _places(layout):
        return _in_file_order(places)
    return _BY_COUNT[count(layout) - 1] if count(layout) <= len(_BY_COUNT) else None


def has_places(layout: str) -> bool:
    return _places(layout) is not None
