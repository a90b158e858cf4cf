"""Telling an image file by how it begins."""

from pathlib import Path

SNIFFED = 64
"""How many bytes tell a file's format."""
_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "JPEG": (b"\xff\xd8\xff",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "DPX": (b"SDPX", b"XPDS"),
    "EXR": (b"v/1\x01",),
}
_BRANDS = {"AVIF": {b"avif", b"avis"}, "HEIC": {b"heic", b"heix", b"mif1", b"mif2"}}


def sniff(start: bytes) -> str | None:
    """The format of a file that begins with these bytes. TGA has no signature."""
    if start[4:8] == b"ftyp":
        brands = {start[at : at + 4] for at in range(8, min(int.from_bytes(start[:4]), len(start)), 4)}
        return next((kind for kind, known in _BRANDS.items() if brands & known), None)
    if start[:4] == b"RIFF" and start[8:12] == b"WEBP":
        return "WebP"
    if start[:2] == b"BM" and start[15:16] == b"\0":
        return "BMP"
    return next((kind for kind, signatures in _SIGNATURES.items() if start.startswith(signatures)), None)


def kind_in(path: Path, start: bytes) -> str | None:
    """The format of a file, by how it begins if that tells."""
    return sniff(start) or ("TGA" if start and path.suffix.lower() == ".tga" else None)


def kind_by_content(path: Path) -> str | None:
    """None for a file that is no image, or cannot be read."""
    try:
        with path.open("rb") as file:
            return kind_in(path, file.read(SNIFFED))
    except OSError:
        return None
