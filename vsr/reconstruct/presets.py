"""The built-in presets, by name."""

from vsr.reconstruct.published import PUBLISHED
from vsr.reconstruct.tuned import TUNED

PRESETS = {preset.name: preset for preset in (*TUNED, *PUBLISHED)}
