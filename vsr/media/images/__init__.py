"""Still images and image sequences: PNG, JPEG, TIFF, WebP and BMP."""

from vsr.media.images.source import open_images
from vsr.media.images.target import image_target

__all__ = ["image_target", "open_images"]
