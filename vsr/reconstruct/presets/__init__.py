"""Methods as data, and the built-in ones."""

from vsr.reconstruct.presets.published import PUBLISHED
from vsr.reconstruct.presets.schedule import PRESETS
from vsr.reconstruct.presets.tuned import TUNED

PRESETS.update((preset.name, preset) for preset in (*TUNED, *PUBLISHED))
