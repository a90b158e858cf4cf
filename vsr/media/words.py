"""A picture format in the words of notices."""

from vsr.media.pixels import Pixels
from vsr.media.stream import PictureFormat

HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
_MATRICES = {1: "BT.709", 5: "BT.601", 6: "BT.601", 8: "YCgCo", 9: "BT.2020", 10: "BT.2020"}


def format_words(form: PictureFormat) -> tuple[str, ...]:
    """Its size, samples and colour."""
    words = [f"{form.size[1]}x{form.size[0]}", str(Pixels.of_pictures(form))]
    if form.chroma and not form.rgb:
        words.append(_MATRICES.get(form.colour.matrix, f"matrix {form.colour.matrix}"))
        words.append("full range" if form.colour.full_range else "limited range")
    if form.colour.transfer in HDR_TRANSFERS:
        words.append(HDR_TRANSFERS[form.colour.transfer])
    return tuple(words)
