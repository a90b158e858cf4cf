"""Still images, image sequences and animations."""

from vsr.media.images.source import open_images
from vsr.media.images.target import image_target

__all__ = ["image_target", "open_images"]
