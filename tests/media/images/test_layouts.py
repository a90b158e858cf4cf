"""The layouts of EXR, TIFF, DPX and AVIF that FFmpeg decodes wrongly, or not at all."""

import itertools
import struct
import subprocess
import sys

import av
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

from tests.clips import ENVIRONMENT, decoded, enlarge, make_clip, pan
from tests.media.images.makers import ALPHA, Heic, colour_tags, encoded, purpose, read
from vsr import InputError
from vsr.media.images import open_images

PHOTO = pan(1, (24, 40))[0]
LIGHT = np.where(PHOTO > 10, ((PHOTO / 255 + 0.055) / 1.055) ** 2.4, PHOTO / 255 / 12.92)
OPAQUE = np.ones(PHOTO.shape[:2], np.float32)
DWAA = {"compression": OpenEXR.DWAA_COMPRESSION}


def layer(name="", light=LIGHT, dtype=np.float16):
    return {name + channel: light[..., at].astype(dtype) for at, channel in enumerate("RGB")}


def window(left, top, width=40, height=24):
    return np.array([left, top], np.int32), np.array([left + width - 1, top + height - 1], np.int32)


def tiled():
    return {"type": OpenEXR.tiledimage, "tiles": OpenEXR.TileDescription()}


EXRS = {
    "layers": lambda: [(DWAA, layer("View.AO.", 1 - LIGHT) | layer("View.Combined."))],
    "float alpha": lambda: [(DWAA, layer(dtype=np.float32) | {"A": OPAQUE})],
    "mixed types": lambda: [({}, layer() | {"A": OPAQUE})],
    "parts": lambda: [({"name": "AO"}, layer("View.AO.", 1 - LIGHT)), ({"name": "main"}, layer("View.Combined."))],
    "origin": lambda: [({"dataWindow": window(8, -3), "displayWindow": window(8, -3)}, layer())],
    "tiles": lambda: [(tiled(), layer())],
    "overscan": lambda: [
        (
            {"dataWindow": window(-2, -2, 44, 28), "displayWindow": window(0, 0)},
            layer(light=np.pad(LIGHT, [(2, 2), (2, 2), (0, 0)])),
        )
    ],
}


def write(path, parts):
    OpenEXR.File([OpenEXR.Part(dict(header), pixels, header.get("name", "")) for header, pixels in parts]).write(
        str(path)
    )
    return path


@pytest.mark.parametrize("layout", EXRS)
def test_every_layout_of_exr_shows_its_picture(tmp_path, layout):
    pixels = read(write(tmp_path / "a.exr", EXRS[layout]())) / 257
    assert abs(pixels[..., :3] - PHOTO).mean() < 0.6 and (pixels[..., 3:] == 255).all()


def test_what_an_exr_does_not_store_is_black(tmp_path):
    header = {"dataWindow": window(4, 2), "displayWindow": window(0, 0, 50, 30)}
    pixels = read(write(tmp_path / "a.exr", [(header, layer())])) / 257
    assert abs(pixels - np.pad(PHOTO, [(2, 4), (4, 6), (0, 0)])).max() < 0.6


def test_an_exr_without_its_package_gives_the_command(tmp_path, monkeypatch):
    path = write(tmp_path / "a.exr", EXRS["origin"]())
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(InputError, match="pip install OpenEXR"):
        open_images(path)


WITHOUT_IMAGECODECS = """
import sys, pathlib, numpy
sys.modules["imagecodecs"] = None
from tests.media.images.makers import read
from vsr import InputError
for path in pathlib.Path(sys.argv[1]).glob("*.tif"):
    try:
        numpy.save(path.with_suffix(".npy"), read(path))
    except InputError as error:
        assert "pip install imagecodecs" in str(error), error
"""


def test_a_deep_tiff_is_read_rightly_or_refused_with_the_command(tmp_path):
    truths = {}
    choices = ["u2", "f2", "f4"], [1, 3, 4], ["lzw", "zlib"], [False, True], [None, (16, 16)], ["contig", "separate"]
    for kind, count, compression, predictor, tile, planar in itertools.product(*choices):
        truth = np.dstack([PHOTO, PHOTO[::-1, :, 0]])[..., :count]
        samples = truth * np.uint16(257) if kind == "u2" else (truth / 255).astype(kind)
        path = tmp_path / f"{kind} {count} {compression} {predictor} {'tiles' if tile else 'strips'} {planar}.tif"
        tifffile.imwrite(
            path,
            np.squeeze(np.moveaxis(samples, 2, 0) if planar == "separate" else samples),
            photometric="rgb" if count > 1 else "minisblack",
            planarconfig=planar if count > 1 else None,
            extrasamples=["unassalpha"] if count == 4 else None,
            compression=compression,
            predictor=predictor,
            tile=tile,
        )
        truths[path] = truth
        assert abs(read(path) / 257 - truth).max() < 0.2, path.name
    subprocess.run([sys.executable, "-c", WITHOUT_IMAGECODECS, tmp_path], env=ENVIRONMENT, check=True)
    results = {path.stem: np.load(path) for path in tmp_path.glob("*.npy")}
    assert all(abs(pixels / 257 - truths[tmp_path / f"{name}.tif"]).max() < 0.2 for name, pixels in results.items())
    assert {"u2 3 lzw True strips contig", "u2 1 lzw False strips contig", "u2 3 zlib True tiles contig"} <= set(
        results
    )
    assert not {"u2 3 lzw True tiles contig", "f2 3 zlib True strips contig"} & set(results)


def test_dpx_is_refused_for_its_packing(tmp_path):
    data = bytearray(encoded(PHOTO, "dpx", "gbrp10be")[1])
    struct.pack_into(">H", data, 804, 0)
    (tmp_path / "a.dpx").write_bytes(data)
    with pytest.raises(InputError, match="does not read its packing"):
        open_images(tmp_path / "a.dpx")


def test_alpha_may_be_kept_tile_by_tile(tmp_path):
    photo, file = pan(1, (64, 100))[0], Heic()
    main, alpha = file.grid(photo, colour_tags()), np.pad(photo[::-1, :, 0], [(0, 0), (0, 28)])
    for tile in (1, 2):
        file.link(b"auxl", file.picture(alpha[:, 64 * tile - 64 :][:, :64], purpose(ALPHA), pix_fmt="gray"), tile)
    path = file.save(tmp_path / "a.heic", main)
    assert np.array_equal(read(path)[..., 3], alpha[:, :100]) and not open_images(path).notices


def test_an_animated_avif_needs_no_main_picture(tmp_path):
    first, *rest = map(Image.fromarray, pan(4))
    first.save(tmp_path / "a.avif", save_all=True, append_images=rest, duration=100)
    (tmp_path / "a.avif").write_bytes((tmp_path / "a.avif").read_bytes().replace(b"pitm", b"free"))
    enlarge(tmp_path / "a.avif", tmp_path / "b.mp4")
    assert len(decoded(tmp_path / "b.mp4")) == 4


def test_a_video_that_only_claims_to_be_an_image_is_read(tmp_path):
    path = make_clip(tmp_path / "a.mp4", 4)
    path.write_bytes(path.read_bytes().replace(b"iso2", b"mif1", 1))
    enlarge(path, tmp_path / "b.mp4")
    assert len(decoded(tmp_path / "b.mp4")) == 4


def test_hdr_tags_survive_the_way_through_png(tmp_path):
    def tag(stream):
        context = stream.codec_context
        context.colorspace, context.color_primaries, context.color_trc = 9, 9, 16

    source = make_clip(tmp_path / "a.mkv", 2, codec="ffv1", pix_fmt="yuv444p10le", prepare=tag)
    enlarge(source, tmp_path / "frames", 1)
    enlarge(tmp_path / "frames", tmp_path / "b.mkv", 1, codec="libx264", crf=1, pix_fmt="yuv444p10le")
    with av.open(str(source)) as old, av.open(str(tmp_path / "b.mkv")) as new:
        before, after = next(old.decode()), next(new.decode())
    assert (after.colorspace, after.color_primaries, after.color_trc) == (9, 9, 16)
    assert abs(after.to_ndarray(format="rgb24").astype(float) - before.to_ndarray(format="rgb24")).mean() < 1.5
