"""Earlier records in today's terms. Formats 1 and 2 hold a user's preset as Python's ``repr`` of it."""

import ast
import re
from typing import Any

from vsr.jobs.earlier.names import FIELDS_OF_SAMPLES

UNRECORDED_WEIGHTS = {
    "colour": "49431b43979b2d00cb397b833c2c3022e3244978437f85e583b4aa2bc59642d4",
    "full": "f69a17b96da19c0397d1546ed88327b6360ed300965be01e70d5726de424f272",
    "quick": "a9986f67a0757c08ce6c5359d9264d4d821c23cc3355e3048f9de9b1b349734b",
}
"""Those of 0.3.0, whose records name none."""

_KINDS = {
    "Preset": "preset",
    "Stage": "stage",
    "Collaborative": "collaborative",
    "ColourBm3d": "colour-bm3d",
    "Extrema": "extrema",
    "Means": "means",
    "Samples": "samples",
    "Temporal": "temporal",
    "Step": "step",
    "Motion": "motion",
    "BackProjection": "back-projection",
    "BlockDct": "block-dct",
    "Blur": "blur",
    "Halving": "halving",
    "Kernel": "kernel",
    "Wavelet": "wavelet",
}
_NUMPY_NUMBER = re.compile(r"np\.(float|u?int)\d+")
_NAME = re.compile(r"""[\w.<>]+\(name=('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"),""")


def _tree(node: Any) -> Any:
    """The text is parsed, never run."""
    match node:
        case ast.Call(args=[]):
            name = ast.unparse(node.func).rpartition(".")[2]
            renamed = FIELDS_OF_SAMPLES if name == "Samples" else {}
            parts = {renamed.get(each.arg or "", each.arg): _tree(each.value) for each in node.keywords}
            return {"kind": _KINDS.get(name, f"own:{name}"), "fields": parts}
        case ast.Call(args=[number]) if _NUMPY_NUMBER.fullmatch(ast.unparse(node.func)):
            return _tree(number)
        case ast.Call(func=ast.Name(id="range")):
            return list(range(*map(ast.literal_eval, node.args))[:100_000])
        case ast.Name(id="inf"):
            return {"kind": "text", "text": "inf"}
        case ast.Tuple() | ast.List():
            return list(map(_tree, node.elts))
        case ast.Dict():
            pairs = zip(node.keys, node.values, strict=True)
            return {"kind": "mapping", "items": [[_tree(key), _tree(value)] for key, value in pairs]}
    return ast.literal_eval(node)


def _preset(text: str) -> Any:
    """Of one that holds what is no data, only the name is known. Whatever was called fast prefiltered lightly."""
    if not (found := _NAME.match(text)):
        return text
    name = ast.literal_eval(found[1])
    try:
        tree = _tree(ast.parse(text, mode="eval").body)
        parts = tree["fields"]
    except (KeyError, RecursionError, SyntaxError, TypeError, ValueError):
        return {"version": 1, "kind": "preset", "fields": {"name": name}}
    prefilter = {"noise_share": 0.9, "two_steps_from": None if name == "fast" else 3.5, "codec_error": name != "fast"}
    parts["tuned_traits"] = {"kind": "traits", "fields": {"prefilter": {"kind": "prefiltering", "fields": prefilter}}}
    return {"version": 1, **tree}


def _from_format_2(stored: dict[str, Any]) -> dict[str, Any]:
    options = {**stored["options"], "preset": _preset(stored["options"]["preset"])}
    return {**stored, "options": options, "chosen": {**stored["chosen"], "prior": "classic"}}


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """It holds the preset, then any kernel and any boundary, in one text. Nothing was measured."""
    asked, denoise, denoiser = stored["preset, kernel or denoising"]
    preset_end = asked.rfind(")") + 1 or len(asked.partition(" ")[0])
    preset, rest = asked[:preset_end], asked[preset_end + 1 :]
    kernel, _, boundary = rest.rpartition(" ")
    if boundary not in ("symmetric", "periodic"):
        kernel, boundary = rest, None
    options = {
        "preset": _preset(preset),
        "kernel": kernel or None,
        "boundary": boundary,
        "denoise": denoise,
        "denoiser": denoiser,
        "deinterlace": stored["deinterlacing"],
    }
    chosen = {"segment_frames": stored["segment length"], "reading_rules": 1, "measured_kernel": None}
    return {"work": stored, "options": options, "chosen": {**chosen, "prior": "classic"}}


MIGRATIONS = {1: _from_format_1, 2: _from_format_2}
