"""Whatever is wrong with an image, reading it gives pictures of the stated size or one clear error."""

import math
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image

from tests.clips import pan
from tests.media.images.makers import ALPHA, Heic, box, colour_tags, encoded, purpose, write_exr
from tests.media.mutation import mutations
from vsr import InputError
from vsr.media.images import image_target, open_images
from vsr.media.images.animation import plays_of
from vsr.media.images.header import read_header

PIXELS = pan(1, (8, 12))[0]
MOST_PIXELS = 1e5  # a job refuses what does not fit the memory, before it decodes anything


def make(path):
    exif = Image.Exif()
    exif.update({ExifTags.Base.Orientation: 6, ExifTags.Base.Artist: "Ann"})
    image = Image.fromarray(PIXELS)
    match path.name:
        case "a.heic":
            file, tall = Heic(), pan(1, (70, 64))[0] // 64
            main = file.grid(tall, colour_tags(), box(b"irot", b"\1"))
            file.link(b"auxl", file.picture(tall[:64, :, 0], purpose(ALPHA), pix_fmt="gray"), main)
            file.save(path, main)
        case "a.exr":
            write_exr(path, dict.fromkeys("RGBA", PIXELS[..., 0] / 255), points=(0.7, 0.3, 0, 1, 0, -0.1, 0.3, 0.3))
        case "a.dpx":
            path.write_bytes(encoded(PIXELS, "dpx", "gbrp10le")[1])
        case "deep.png":
            path.write_bytes(encoded(PIXELS, "png", "rgb48be")[1])
        case "deep.tif":
            tifffile.imwrite(path, PIXELS * np.uint16(257))
        case "moving.webp" | "moving.avif":
            image.save(path, save_all=True, append_images=[image.rotate(180)], duration=50)
        case _:
            image.save(path, exif=exif, dpi=(72, 72))
    return path.read_bytes()


@pytest.mark.parametrize(
    "name",
    [
        "a.png",
        "deep.png",
        "a.jpg",
        "a.tif",
        "deep.tif",
        "a.webp",
        "moving.webp",
        "a.bmp",
        "a.tga",
        "a.heic",
        "a.avif",
        "moving.avif",
        "a.dpx",
        "a.exr",
    ],
)
def test_a_mutated_file_is_read_or_refused(tmp_path, name, capfd):
    path, outcomes = tmp_path / name, set()
    for data in mutations(make(path), 120, within=1000):
        path.write_bytes(data)
        try:
            if math.prod(read_header(path).size) > MOST_PIXELS or not (source := open_images(path)):
                continue
            plays_of(source)
            for picture in source.read():
                assert {plane.shape for plane in picture.planes} == {source.format.size}
            target = image_target(tmp_path / "out.png", source, source.format, range(1))
            target.save(replace(picture, number=0), target.path(0))
            outcomes.add("read")
        except InputError as error:
            assert name in str(error) and "\n" not in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
    assert capfd.readouterr() == ("", "")
