"""HDR mastering data, in the words of the encoders that can write it."""

import struct
from fractions import Fraction

from vsr.media.stream import Colour

# Each encoder's names for the mastering display and the content light level.
ENCODERS = {
    "libx264": ("mastering-display", "cll"),
    "libx265": ("master-display", "max-cll"),
    "libsvtav1": ("mastering-display", "content-light"),
}
_COLOUR_UNIT, _LIGHT_UNIT = 50000, 10000  # x264 and x265 count in whole parts of these


def _display(mastering: bytes, codec: str) -> str | None:
    *terms, has_primaries, has_luminance = struct.unpack_from("22i", mastering)
    if not (has_primaries and has_luminance):
        return None
    values = [Fraction(above, below or 1) for above, below in zip(terms[::2], terms[1::2], strict=True)]
    red, green, blue, white, (darkest, brightest) = zip(values[::2], values[1::2], strict=True)
    text = ""
    for label, pair in {"G": green, "B": blue, "R": red, "WP": white, "L": (brightest, darkest)}.items():
        unit = _LIGHT_UNIT if label == "L" else _COLOUR_UNIT
        numbers = [f"{float(value):.5f}" if codec == "libsvtav1" else str(round(value * unit)) for value in pair]
        text += f"{label}({','.join(numbers)})"
    return text


def parameters(colour: Colour, codec: str) -> str:
    """What to add to the encoder's own list of parameters."""
    if codec not in ENCODERS:
        return ""
    display_key, light_key = ENCODERS[codec]
    words = []
    if colour.mastering and (display := _display(colour.mastering, codec)):
        words.append(f"{display_key}={display}")
    if colour.light_level:
        brightest, average = struct.unpack_from("2I", colour.light_level)
        words.append(f"{light_key}={brightest},{average}")
    return ":".join(words)
