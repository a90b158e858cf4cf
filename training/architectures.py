"""The networks that are trained. Each one's manifest carries its architecture to the runtime."""

from collections.abc import Sequence
from dataclasses import replace

from vsr.learned.architecture import Architecture, InputPlane, residual_layers
from vsr.reconstruct.filters.learned import UNSHUFFLE
from vsr.reconstruct.prepare.clues import INPUT_NAMES

_COLOUR_UNIT = 12.0  # levels; colour varies less than luma


def _architecture(
    inputs: Sequence[InputPlane], conditions: str, outputs: str, *, width: int, blocks: int, head: int
) -> Architecture:
    layers = residual_layers(inputs, width, blocks, head)
    return Architecture(tuple(inputs), tuple(conditions.split()), layers, tuple(outputs.split()))


def _for_luma(*, width: int, blocks: int, step: int = 1, has_head: bool = True) -> Architecture:
    """A pixel of its grid is ``step`` recorded pixels wide."""
    return _architecture(
        [InputPlane("estimate", UNSHUFFLE * step), InputPlane("recorded", step), InputPlane("guessed", step, zero=0.0)],
        "blur_down blur_across sharpening_down sharpening_across radius noise codec_error scale "
        "is_still is_field after_best",
        "estimate",
        width=width,
        blocks=blocks,
        head=(UNSHUFFLE * step) ** 2 * has_head,
    )


def _for_colour(*, blocks: int) -> Architecture:
    return _architecture(
        [*(InputPlane(name, UNSHUFFLE, unit=_COLOUR_UNIT) for name in ("cb", "cr")), InputPlane("luma", UNSHUFFLE)],
        "blur_down blur_across subsampling_down subsampling_across noise codec_error scale",
        "cb cr",
        width=16,
        blocks=blocks,
        head=2 * UNSHUFFLE**2,
    )


ARCHITECTURES = {
    "estimator": replace(
        _architecture(
            [InputPlane("luma", 2)],
            "is_field stated_error",
            "log_blur_down log_blur_across sharpening_down sharpening_across log_radius log1p_codec_error",
            width=32,
            blocks=2,
            head=32,
        ),
        clues=INPUT_NAMES,
    ),
    "quick": _for_luma(width=16, blocks=1),
    "coarse": _for_luma(width=32, blocks=3, step=2),
    "medium": _for_luma(width=16, blocks=4, has_head=False),
    "full": _for_luma(width=16, blocks=9),
    "colour": _for_colour(blocks=4),
    "quick-colour": _for_colour(blocks=2),
}
