"""The published methods as presets. docs/methods.md tells the papers' parameters from those chosen by measurement."""

from vsr.observation.halving import Halving
from vsr.reconstruct.extrema import Extrema
from vsr.reconstruct.schedule import Preset, Stage

# The method holds its own projections, so the engine's is turned off.
_DOUBLINGS = tuple(Stage(scale, Extrema(), sigmas=(0.0,), gain=0.0) for scale in (2, 4, 8))

PUBLISHED = [
    Preset("extrema", Halving(), {2**count: _DOUBLINGS[:count] for count in (1, 2, 3)}),
]
