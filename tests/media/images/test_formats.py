"""Each kind of image is read and written back, with other libraries making the inputs and reading the outputs."""

import io
from dataclasses import replace

import av
import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image, ImageCms, ImageOps
from PIL.PngImagePlugin import PngInfo

from tests.media.images.makers import read
from vsr import InputError
from vsr.media.images import image_target, open_images
from vsr.picture import Picture

TAG = ExifTags.Base
DEEP = np.random.default_rng(0).integers(0, 65536, (20, 34, 4), np.uint16)
SHALLOW = (DEEP >> 8).astype(np.uint8)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
FFMPEG_FORMATS = {1: "gray16be", 2: "ya16be", 3: "rgb48be", 4: "rgba64be"}


def copy(path, name, scale=1):
    """Write the image again under another name, and return that path with the notices."""
    source = open_images(path)
    form = replace(source.format, size=tuple(side * scale for side in source.format.size))
    target = image_target(path.with_name(name), source, form, range(1))
    planes = [plane.repeat(scale, 0).repeat(scale, 1) for plane in next(source.read()).planes]
    target.save(Picture(planes, 0), target.path(0))
    return target.path(0), " ".join(map(str, source.notices + target.notices))


def write_by_ffmpeg(path, pixels, codec, **options):
    height, width, channels = pixels.shape
    order, name = (">", FFMPEG_FORMATS[channels]) if codec == "png" else ("<", FFMPEG_FORMATS[channels][:-2] + "le")
    frame = av.VideoFrame(width, height, name)
    rows = np.zeros((height, frame.planes[0].line_size // 2), f"{order}u2")
    rows[:, : width * channels] = pixels.reshape(height, -1)
    frame.planes[0].update(rows.tobytes())
    encoder = av.CodecContext.create(codec, "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.options = width, height, name, options
    path.write_bytes(b"".join(map(bytes, encoder.encode(frame) + encoder.encode(None))))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(("codec", "options"), [("png", {}), ("tiff", {}), ("tiff", {"compression_algo": "lzw"})])
def test_sixteen_bits_survive_exactly(tmp_path, channels, codec, options):
    pixels, path = DEEP[..., :channels], tmp_path / f"in.{codec}"
    write_by_ffmpeg(path, pixels, codec, **options)
    assert np.array_equal(read(path), pixels)
    assert np.array_equal(np.atleast_3d(tifffile.imread(copy(path, "out.tif")[0])), pixels)
    assert np.array_equal(read(copy(path, "out.png")[0]), pixels)
    Image.open(tmp_path / "out.png").verify()


@pytest.mark.parametrize("options", [{"tile": (16, 16)}, {"bigtiff": True}, {"byteorder": ">"}, {"planarconfig": 2}])
def test_tiff_layouts(tmp_path, options):
    pixels = np.moveaxis(DEEP[..., :3], 2, 0) if "planarconfig" in options else DEEP[..., :3]
    tifffile.imwrite(tmp_path / "in.tif", pixels, photometric="rgb", compression="zlib", **options)
    assert np.array_equal(read(copy(tmp_path / "in.tif", "out.tif")[0]), DEEP[..., :3])


def test_tiff_of_floats_inverted_gray_premultiplied_alpha_and_pages(tmp_path):
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, np.float32(DEEP[..., :3] / 65535), photometric="rgb")
    assert np.array_equal(read(copy(path, "out.png")[0]), DEEP[..., :3])
    tifffile.imwrite(path, 65535 - DEEP[..., 0], photometric="miniswhite")
    assert np.array_equal(read(path), DEEP[..., :1])
    tifffile.imwrite(path, np.full((2, 2, 4), [1000, 0, 2000, 13107], np.uint16), extrasamples=["assocalpha"])
    assert read(path)[0, 0].tolist() == [5000, 0, 10000, 13107]
    tifffile.imwrite(path, np.stack([SHALLOW[..., 0]] * 2), photometric="minisblack")
    assert "first page" in copy(path, "out.png")[1]
    tifffile.imwrite(path, np.full((2, 2), np.nan, np.float32))
    with pytest.raises(InputError, match=r"in\.tif.*NaN"):
        read(path)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("suffix", ["png", "tiff", "webp"])
def test_lossless_formats_keep_every_pixel(tmp_path, mode, suffix):
    image = Image.fromarray(SHALLOW).convert(mode)
    image.save(tmp_path / "in.png")
    output, notices = copy(tmp_path / "in.png", f"out.{suffix}")
    assert np.array_equal(Image.open(output).convert("RGBA"), image.convert("RGBA"))
    assert not notices


def test_a_transparent_colour_becomes_alpha(tmp_path):
    Image.fromarray(np.array([[0, 1]], np.uint8)).convert("P").save(tmp_path / "in.png", transparency=1)
    assert read(tmp_path / "in.png")[0, :, -1].tolist() == [255, 0]


@pytest.mark.parametrize("suffix", ["jpg", "bmp"])
def test_what_a_format_cannot_hold_is_announced(tmp_path, suffix):
    write_by_ffmpeg(tmp_path / "in.png", np.full((8, 8, 4), [0, 0, 65535, 32896], np.uint16), "png")
    output, notices = copy(tmp_path / "in.png", f"out.{suffix}")
    assert "8 bits, not 16" in notices and "laid on white" in notices
    assert Image.open(output).getpixel((4, 4)) == pytest.approx((127, 127, 255), abs=1)


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk_becomes_rgb(tmp_path, suffix):
    Image.new("CMYK", (8, 8), (255, 0, 0, 0)).save(tmp_path / f"in.{suffix}", icc_profile=b"unusable")
    output, notices = copy(tmp_path / f"in.{suffix}", "out.png")
    assert Image.open(output).getpixel((4, 4)) == pytest.approx((0, 255, 255), abs=2)
    assert "CMYK" in notices and "icc_profile" not in Image.open(output).info


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["in.jpg", "in.png", "in.webp", "in.tif", "deep.tif"])
def test_every_orientation_shows_as_before(tmp_path, orientation, name):
    exif = Image.Exif()
    exif[TAG.Orientation] = orientation
    buffer = io.BytesIO()
    if name == "deep.tif":
        tifffile.imwrite(buffer, SHALLOW[..., :3] * np.uint16(257), extratags=[(274, "H", 1, orientation)])
    else:
        Image.fromarray(SHALLOW[..., :3]).save(buffer, Image.registered_extensions()[name[2:]], exif=exif)
    (tmp_path / name).write_bytes(buffer.getvalue())
    result = Image.open(copy(tmp_path / name, "out.png")[0])
    assert np.array_equal(ImageOps.exif_transpose(result), ImageOps.exif_transpose(Image.open(buffer)))


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif"])
def test_profile_tags_and_print_size_are_kept(tmp_path, suffix):
    exif = Image.Exif()
    exif.update({TAG.Artist: "Ann", TAG.ImageDescription: "港".encode(), TAG.Orientation: 6})
    exif[ExifTags.IFD.Exif] = {TAG.DateTimeOriginal: "1999:12:31 23:59:00"}
    xmp = b'<x tiff:Orientation="6" rating="5"/>'
    Image.fromarray(SHALLOW[..., :3]).save(tmp_path / "in.jpg", icc_profile=PROFILE, exif=exif, dpi=(150, 150), xmp=xmp)
    output, notices = copy(tmp_path / "in.jpg", f"out.{suffix}", scale=2)
    result = Image.open(output)
    tags = result.getexif()
    assert result.info["icc_profile"] == PROFILE
    assert result.info["xmp"] == b'<x tiff:Orientation="1" rating="5"/>'
    assert (tags[TAG.Artist], tags.get(TAG.Orientation, 1)) == ("Ann", 1)
    assert tags[TAG.ImageDescription].encode("latin-1").decode() == "港"
    if suffix == "tif":
        assert "camera's settings" in notices
    else:
        assert tags.get_ifd(ExifTags.IFD.Exif)[TAG.DateTimeOriginal] == "1999:12:31 23:59:00"
    if suffix != "webp":
        assert result.info["dpi"] == pytest.approx((300, 300), abs=0.1)


def test_deep_png_keeps_its_profile_text_and_gamma(tmp_path):
    info = PngInfo()
    info.add_text("Title", "港")
    info.add(b"gAMA", (100000).to_bytes(4))
    gray = PROFILE[:16] + b"GRAY" + PROFILE[20:]
    Image.fromarray(DEEP[..., 0].copy()).save(tmp_path / "in.png", pnginfo=info, icc_profile=gray)
    result = Image.open(copy(tmp_path / "in.png", "out.png")[0])
    assert (result.info["Title"], result.info["gamma"], result.info["icc_profile"]) == ("港", 1.0, gray)
    assert np.array_equal(result, DEEP[..., 0])


@pytest.mark.parametrize("name", ["in.png", "in.jpg", "in.tif", "in.webp", "in.bmp", "deep.png", "deep.tiff"])
@pytest.mark.parametrize("kept", [0.02, 0.6])
def test_a_cut_off_still_is_named(tmp_path, name, kept, recwarn):
    path = tmp_path / name
    if name.startswith("deep"):
        write_by_ffmpeg(path, DEEP[..., :3], path.suffix[1:])
    else:
        Image.fromarray(SHALLOW[..., :3]).save(path)
    path.write_bytes(path.read_bytes()[: 16 + int(path.stat().st_size * kept)])
    with pytest.raises(InputError, match=name):
        read(path)
    assert not recwarn
