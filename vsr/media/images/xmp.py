"""Making a picture's XMP true of its enlarged copy."""

import re
from collections.abc import Callable

_ORIENTATION = re.compile(rb"(tiff:Orientation(?:=[\"']|>))\d")
# Possessive, so that no search goes back over what it has passed.
_TAG = re.compile(rb"<(/?)([\w.:-]++)([^<>]*+)>")
_ATTRIBUTE = re.compile(rb"\s([\w.:-]++)\s*+=\s*+(\"[^\"<]*+\"|'[^'<]*+')")
_GAIN_MAPS = (b"ns.adobe.com/hdr-gain-map", b"ns.apple.com/HDRGainMap", b"urn:iso:std:iso:ts:21496")
# The vocabularies that announce what a file holds after its picture. No copy holds that.
_ATTACHMENTS = (*_GAIN_MAPS, b"ns.google.com/photos/1.0/container", b"ns.adobe.com/xmp/note")
_MOTION = (b"MotionPhoto", b"MicroVideo")


def mentions_gain_map(data: bytes) -> bool:
    return any(name in data for name in _GAIN_MAPS)


def mentions_video(xmp: bytes) -> bool:
    """Whether this is a motion photo, with a short video after its picture."""
    return bool(re.search(rb":(MotionPhoto|MicroVideo)(=[\"']|>)1", xmp))


def _without_elements(xmp: bytes, is_unwanted: Callable[[bytes], bool]) -> bytes:
    """In one pass. An element that is never closed stays, and so does all after it."""
    kept, done, start, name, depth = [], 0, 0, b"", 0
    for tag in _TAG.finditer(xmp):
        if not depth and not tag[1] and is_unwanted(tag[2]):
            start, name = tag.start(), tag[2]
        elif not depth or tag[2] != name:
            continue
        depth += -1 if tag[1] else not tag[3].endswith(b"/")
        if not depth:
            kept.append(xmp[done:start])
            done = tag.end()
    return b"".join(kept) + xmp[done:]


def for_copy(xmp: bytes) -> bytes:
    """Upright, and with no word of a gain map or a video."""
    declared = ((found[1].partition(b":"), found[2]) for found in _ATTRIBUTE.finditer(xmp))
    prefixes = {name[2] for name, value in declared if name[0] == b"xmlns" and any(map(value.count, _ATTACHMENTS))}

    def is_unwanted(name: bytes) -> bool:
        prefix, _, rest = name.partition(b":")
        return prefix in prefixes or (prefix == b"xmlns" and rest in prefixes) or rest.startswith(_MOTION)

    xmp = _without_elements(xmp, is_unwanted)
    xmp = _ATTRIBUTE.sub(lambda found: b"" if is_unwanted(found[1]) else found[0], xmp)
    return _ORIENTATION.sub(rb"\g<1>1", xmp)
