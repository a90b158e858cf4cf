"""Parts of pictures, for the trials and tools that work on less than the whole."""

from dataclasses import replace

from vsr.errors import OptionError
from vsr.geometry import Layout, Region, Size
from vsr.picture import Picture


def cut(picture: Picture, region: Region, layout: Layout) -> Picture:
    """A copy of a part, with all that is known of the picture. Its corner must suit the chroma and the fields."""
    second = picture.second and cut(picture.second, region, layout)
    return replace(picture, planes=region.cut(picture.planes, layout), second=second)


def check_inside(crop: Region, size: Size) -> None:
    if crop.end[0] > size[0] or crop.end[1] > size[1]:
        raise OptionError(f"the crop {crop} reaches outside the picture, which is {size[1]}x{size[0]}")
