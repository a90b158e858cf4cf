"""The networks in the package: for each, a file of weights, and a manifest that describes it and pins it by SHA-256.

training/export.py writes both. docs/learned.md has the format.
"""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.errors import VsrError
from vsr.learned.architecture import Architecture, InputPlane, Layer

FORMAT = 1
FOLDER = Path(__file__).with_name("weights")

Weights = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Trained:
    architecture: Architecture
    weights: Weights
    """``layers.N`` for each layer, as outputs x inputs x 3 x 3, and the fully connected layers by PyTorch's names."""
    sha256: str = ""


@cache
def load(name: str) -> Trained:
    """The weights are arrays of numbers, and hold no code."""
    manifest_path, weights_path = FOLDER / f"{name}.json", FOLDER / f"{name}.npz"
    try:
        manifest = json.loads(_read(manifest_path))
        architecture, sha256 = _architecture(manifest), manifest["sha256"]
    except (KeyError, TypeError, ValueError) as error:
        raise _unusable(manifest_path, "is damaged") from error
    data = _read(weights_path)
    if hashlib.sha256(data).hexdigest() != sha256:
        raise _unusable(weights_path, f"is damaged, or is not the one that {manifest_path.name} describes")
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        weights = {key: arrays[key].astype(np.float64) for key in arrays}
    shapes = [weights[key].shape for key in weights if key.startswith("layers.")]
    if shapes != [(layer.outputs, layer.inputs, 3, 3) for layer in architecture.layers]:
        raise _unusable(manifest_path, "is damaged")
    return Trained(architecture, weights, sha256)


def _architecture(manifest: dict[str, Any]) -> Architecture:
    if manifest["format"] != FORMAT:
        raise ValueError("another format")
    return Architecture(
        tuple(InputPlane(**each) for each in manifest["inputs"]),
        tuple(manifest["conditions"]),
        tuple(Layer(**each) for each in manifest["layers"]),
        tuple(manifest["outputs"]),
        tuple(manifest["clues"]),
    )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        problem = "is missing" if isinstance(error, FileNotFoundError) else f"cannot be read ({error.strerror})"
        raise _unusable(path, problem) from error


def _unusable(path: Path, problem: str) -> VsrError:
    hint = "install vsr again, or do without the networks by --prior classic"
    return VsrError(f"the network's file {path} {problem}", hint=hint, code="weights-unusable", path=str(path))
