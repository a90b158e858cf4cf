"""Faithful video super-resolution on a CPU. The names here are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vsr.errors import InputError, OptionError, OutputError, VsrError

if TYPE_CHECKING:
    from vsr.frames.interface import denoise_frames, upscale_frames, upscale_image
    from vsr.jobs.upscale import upscale_file
    from vsr.reconstruct.presets.schedule import Preset

__version__ = "0.1.0"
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
]

# Imported on first use, so that the command's help does not wait for NumPy or PyAV.
_MODULES = {
    "Preset": "vsr.reconstruct.presets.schedule",
    "denoise_frames": "vsr.frames.interface",
    "upscale_file": "vsr.jobs.upscale",
    "upscale_frames": "vsr.frames.interface",
    "upscale_image": "vsr.frames.interface",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'vsr' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
