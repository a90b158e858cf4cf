"""Making a picture's XMP true of its enlarged copy."""

import re

_ORIENTATION = re.compile(rb"(tiff:Orientation(?:=[\"']|>))\d")
_DECLARATION = re.compile(rb"\sxmlns:([\w.-]+)\s*=\s*[\"']([^\"']*)[\"']")
_GAIN_MAPS = (b"ns.adobe.com/hdr-gain-map", b"ns.apple.com/HDRGainMap", b"urn:iso:std:iso:ts:21496")
# The vocabularies that announce what a file holds after its picture. No copy holds that.
_ATTACHMENTS = (*_GAIN_MAPS, b"ns.google.com/photos/1.0/container", b"ns.adobe.com/xmp/note")
_MOTION = rb"[\w.-]+:(?:MotionPhoto|MicroVideo)\w*"


def mentions_gain_map(data: bytes) -> bool:
    return any(name in data for name in _GAIN_MAPS)


def mentions_video(xmp: bytes) -> bool:
    """Whether this is a motion photo, with a short video after its picture."""
    return bool(re.search(rb":(MotionPhoto|MicroVideo)(=[\"']|>)1", xmp))


def _without(xmp: bytes, name: bytes) -> bytes:
    """Remove the elements and attributes whose names match a pattern."""
    xmp = re.sub(rb"<(%s)(\s[^<>]*)?/>" % name, b"", xmp)
    xmp = re.sub(rb"<(%s)[\s>].*?</\1\s*>" % name, b"", xmp, flags=re.DOTALL)
    return re.sub(rb"\s%s\s*=\s*(\"[^\"]*\"|'[^']*')" % name, b"", xmp)


def for_copy(xmp: bytes) -> bytes:
    """Upright, and with no word of a gain map or a video."""
    for prefix, vocabulary in _DECLARATION.findall(xmp):
        if any(name in vocabulary for name in _ATTACHMENTS):
            xmp = _without(xmp, re.escape(prefix) + rb":[\w.-]+")
            xmp = _without(xmp, b"xmlns:" + re.escape(prefix))
    return _ORIENTATION.sub(rb"\g<1>1", _without(xmp, _MOTION))
