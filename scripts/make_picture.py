"""Make the README's before-and-after picture from the samples. Run it with the test environment's Python."""

from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter
from skimage.data import astronaut

import vsr
from environment import ROOT

PANEL = (180, 300)  # output pixels, shown one to one
GAP = 4


def to_bytes(picture):
    return np.rint(np.clip(picture, 0, 255)).astype(np.uint8)


def bunny():
    with av.open(str(ROOT / "samples" / "bunny.mp4")) as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)][54:74]


def jagged():
    """A handheld camera that reads every fourth pixel of the astronaut's photograph."""
    photograph = gaussian_filter(astronaut().astype(float), (1, 1, 0))
    corners = [(round(8 + 8 * np.sin(0.45 * k)), round(8 + 8 * np.sin(0.3 * k + 1))) for k in range(24)]
    return [to_bytes(photograph[top : top + 320 : 4, left + 40 : left + 400 : 4]) for top, left in corners]


def panned():
    """A slow pan over the astronaut's photograph, at half its size."""
    photograph = gaussian_filter(astronaut().astype(float), (0.7, 0.7, 0))
    return [photograph[k // 2 :, 40 + k :][:448:2, :384:2] for k in range(20)]


def worn(frames, codec, options):
    """Through a soft lens, and then through a codec."""
    with TemporaryDirectory() as folder:
        path = str(Path(folder) / "small.mkv")
        with av.open(path, "w") as container:
            stream = container.add_stream(codec, 25, options)
            stream.height, stream.width = frames[0].shape[:2]
            for frame in frames:
                soft = to_bytes(gaussian_filter(frame.astype(float), (0.6, 0.6, 0)))
                container.mux(stream.encode(av.VideoFrame.from_ndarray(soft, "rgb24")))
            container.mux(stream.encode())
        with av.open(path) as container:
            return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]


def panels(label, frames, scale, corner):
    """The middle frame with its pixels repeated, by Lanczos, and by vsr."""
    middle = len(frames) // 2
    small = frames[middle]
    size = small.shape[1] * scale, small.shape[0] * scale
    pictures = {
        label: small.repeat(scale, 0).repeat(scale, 1),
        f"Lanczos x{scale}": np.asarray(Image.fromarray(small).resize(size, Image.Resampling.LANCZOS)),
        f"vsr x{scale}": list(vsr.upscale_frames(frames, scale))[middle],
    }
    return {name: each[corner[0] :, corner[1] :][: PANEL[0], : PANEL[1]] for name, each in pictures.items()}


def main():
    rows = [
        panels("Soft, H.264", worn(panned(), "libx264", {"crf": "23"}), 3, (40, 110)),
        panels("Soft, MPEG-4", worn(bunny(), "mpeg4", {"qmin": "4", "qmax": "4"}), 3, (20, 200)),
        panels("Jagged and handheld", jagged(), 4, (40, 30)),
    ]
    down, across = (side + GAP for side in PANEL)
    sheet = Image.new("RGB", (3 * across - GAP, len(rows) * down - GAP), "white")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(14)
    for row, pictures in enumerate(rows):
        for column, (label, pixels) in enumerate(pictures.items()):
            left, top = column * across, row * down
            sheet.paste(Image.fromarray(pixels), (left, top))
            draw.rectangle((left, top, left + font.getlength(label) + 12, top + 22), "black")
            draw.text((left + 6, top + 3), label, "white", font)
    sheet.save(ROOT / "docs" / "before-after.webp", quality=98, method=6)


if __name__ == "__main__":
    main()
