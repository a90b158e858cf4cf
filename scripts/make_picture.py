"""Make the README's before-and-after picture from the samples. Run it with the test environment's Python."""

from dataclasses import replace
from itertools import count, islice

from PIL import Image, ImageDraw, ImageFont

from environment import ROOT
from vsr.geometry import scaled_size
from vsr.media.convert import to_array
from vsr.media.read.sources import open_source
from vsr.picture import Picture
from vsr.quality.resize import interpolate
from vsr.reconstruct.pipeline import reconstruct
from vsr.reconstruct.settings import make_settings

SCALE, PRESET = 3, "balanced"
PANEL = (180, 300)  # output pixels, shown one to one
ROWS = [("astronaut", 6, (20, 20)), ("bunny.mp4", 66, (20, 200))]  # sample, frame, and the panel's top and left
GAP = 4


def panels(name, number, corner):
    """One frame with its pixels repeated, by Lanczos, and by vsr."""
    source = open_source(ROOT / "samples" / name)
    small = source.format
    large = replace(small, size=scaled_size(small.size, SCALE))
    layout = small.layout(large.size)
    frames = [picture.planes for picture in source.read()]
    result = next(islice(reconstruct(map(Picture, frames, count()), layout, make_settings(PRESET)), number, None))
    pictures = {
        "Input": to_array(frames[number], small).repeat(SCALE, 0).repeat(SCALE, 1),
        f"Lanczos x{SCALE}": to_array(interpolate(frames[number], layout), large),
        f"vsr x{SCALE}": to_array(result, large),
    }
    return {label: each[corner[0] :, corner[1] :][: PANEL[0], : PANEL[1]] for label, each in pictures.items()}


def main():
    down, across = (side + GAP for side in PANEL)
    sheet = Image.new("RGB", (3 * across - GAP, len(ROWS) * down - GAP), "white")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(14)
    for row, sample in enumerate(ROWS):
        for column, (label, pixels) in enumerate(panels(*sample).items()):
            sheet.paste(Image.fromarray(pixels), (column * across, row * down))
            if row == 0:
                draw.rectangle((column * across, 0, column * across + font.getlength(label) + 12, 22), "black")
                draw.text((column * across + 6, 3), label, "white", font)
    sheet.save(ROOT / "docs" / "before-after.webp", quality=98, method=6)


if __name__ == "__main__":
    main()
