"""Faithful video super-resolution on a CPU. The names here are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vsr.errors import InputError, OptionError, OutputError, VsrError
from vsr.version import VERSION

if TYPE_CHECKING:
    from vsr.api import denoise_frames, upscale_file, upscale_frames, upscale_image, upscale_still
    from vsr.reconstruct.presets.schedule import Preset

__version__ = VERSION
__all__ = [
    "InputError",
    "OptionError",
    "OutputError",
    "Preset",
    "VsrError",
    "denoise_frames",
    "upscale_file",
    "upscale_frames",
    "upscale_image",
    "upscale_still",
]


def __getattr__(name: str) -> Any:
    """The rest is imported on first use, so that the command's help does not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'vsr' has no attribute {name!r}")
    return getattr(import_module("vsr.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
