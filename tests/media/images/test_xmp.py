"""A copy does not announce what only the original holds."""

from xml.etree import ElementTree

import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from tests.clips import enlarge
from vsr.media.images.xmp import for_copy

XMP = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"
  xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="5"
  xmlns:GCamera='http://ns.google.com/photos/1.0/camera/' GCamera:MotionPhoto='1'
  xmlns:Container="http://ns.google.com/photos/1.0/container/"
  xmlns:Item="http://ns.google.com/photos/1.0/container/item/">
<hdrgm:Gamma>1</hdrgm:Gamma>
<Container:Directory><rdf:Seq>
  <rdf:li><Container:Item Item:Semantic="GainMap" Item:Length="99"/></rdf:li>
</rdf:Seq></Container:Directory>
</rdf:Description></rdf:RDF></x:xmpmeta>"""


@pytest.mark.parametrize("extension", ["jpg", "png"])
def test_a_gain_map_and_a_video_are_dropped_with_a_notice_and_no_trace(tmp_path, extension):
    Image.new("RGB", (8, 8)).save(tmp_path / "a.jpg", xmp=XMP)
    notices = enlarge(tmp_path / "a.jpg", tmp_path / f"b.{extension}")
    assert "gain map is dropped" in notices and "motion photo" in notices
    xmp = Image.open(tmp_path / f"b.{extension}").info["xmp"]
    description = ElementTree.fromstring(xmp)[0][0]
    assert (description.attrib, len(description)) == ({"{http://ns.adobe.com/xap/1.0/}Rating": "5"}, 0)
    assert b"gain" not in xmp.lower()


def test_a_gain_map_that_only_names_itself_is_found(tmp_path):
    options = {"format": "MPO", "save_all": True, "append_images": [Image.new("L", (4, 4))]}
    Image.new("RGB", (8, 8)).save(tmp_path / "a.jpg", **options)
    assert not enlarge(tmp_path / "a.jpg", tmp_path / "b.jpg")
    with (tmp_path / "a.jpg").open("ab") as file:
        file.write(b'xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/"')
    assert "gain map is dropped" in enlarge(tmp_path / "a.jpg", tmp_path / "c.jpg")


def png_with(path, xmp):
    info = PngInfo()
    info.add_itxt("XML:com.adobe.xmp", xmp, zip=True)
    Image.new("RGB", (8, 8)).save(path, pnginfo=info)
    return path


def test_xmp_that_a_jpeg_cannot_hold_is_named_in_whichever_frame(tmp_path):
    (tmp_path / "in").mkdir()
    for number, length in enumerate((65504, 65505)):
        path = png_with(tmp_path / "in" / f"{number}.png", b"x" * length)
        assert ("JPEG holds 64 kB of XMP" in enlarge(path, tmp_path / f"{number}.jpg")) == bool(number)
    assert len(Image.open(tmp_path / "0.jpg").info["xmp"]) == 65504
    assert "JPEG holds 64 kB of XMP" in enlarge(tmp_path / "in", tmp_path / "out" / "%d.jpg")


@pytest.mark.parametrize(
    "piece", [b"<G:MotionPhoto>", b"<G:MotionPhoto ", b" G:MotionPhoto='", b"<", b"a", b" ", b" a"]
)
def test_xmp_that_never_closes_is_left_as_it_is(piece):
    """A search that went back over it would take hours."""
    xmp = b"<" + (piece + b"<" * (b"'" in piece)) * 200_000
    assert for_copy(xmp) == xmp
