"""The networks that are trained. Each one's manifest carries its architecture to the runtime."""

from collections.abc import Sequence

from vsr.learned.architecture import Architecture, InputPlane, residual_layers
from vsr.reconstruct.filters.learned import UNSHUFFLE

_COLOUR_UNIT = 12.0  # levels; colour varies less than luma


def _architecture(
    inputs: Sequence[InputPlane], conditions: str, outputs: str, *, width: int, blocks: int, head: int
) -> Architecture:
    layers = residual_layers(inputs, width, blocks, head)
    return Architecture(tuple(inputs), tuple(conditions.split()), layers, tuple(outputs.split()))


def _for_luma(blocks: int) -> Architecture:
    return _architecture(
        [InputPlane("estimate", UNSHUFFLE), InputPlane("recorded", 1), InputPlane("guessed", 1, zero=0.0)],
        "blur_down blur_across sharpening_down sharpening_across radius noise codec_error scale "
        "is_still is_field after_best",
        "estimate",
        width=16,
        blocks=blocks,
        head=UNSHUFFLE**2,
    )


ARCHITECTURES = {
    "estimator": _architecture(
        [InputPlane("luma", 2)],
        "is_field stated_error",
        "log_blur_down log_blur_across sharpening_down sharpening_across log_radius log1p_codec_error",
        width=32,
        blocks=2,
        head=32,
    ),
    "quick": _for_luma(blocks=1),
    "full": _for_luma(blocks=9),
    "colour": _architecture(
        [*(InputPlane(name, UNSHUFFLE, unit=_COLOUR_UNIT) for name in ("cb", "cr")), InputPlane("luma", UNSHUFFLE)],
        "blur_down blur_across subsampling_down subsampling_across noise codec_error scale",
        "cb cr",
        width=16,
        blocks=4,
        head=2 * UNSHUFFLE**2,
    ),
}
