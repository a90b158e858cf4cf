"""Writing a trained network into the package: its weights, and the manifest that vsr/learned/manifest.py reads."""

import hashlib
import io
import json
import re
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from training import store
from training.models import Network, Sample
from vsr.learned.manifest import FORMAT

_CHECK_GRID = (4, 6)
_INNERMOST = re.compile(r"[\[{][^\[\]{}]*[\]}]")


def export(name: str, model: Network, training: Mapping[str, Any], folder: Path) -> None:
    """``training`` says how it was trained."""
    arrays, packed = model.arrays(), io.BytesIO()
    np.savez_compressed(packed, **arrays)
    as_stored = deepcopy(model).eval()
    as_stored.load_arrays(arrays)
    manifest = {
        "format": FORMAT,
        "sha256": hashlib.sha256(packed.getvalue()).hexdigest(),
        "training": training,
        **asdict(model.architecture),
        "check": _check(as_stored),
    }
    text = _INNERMOST.sub(lambda found: json.dumps(json.loads(found[0])), json.dumps(manifest, indent=1))
    store.write(folder / f"{name}.npz", packed.getvalue())
    store.write(folder / f"{name}.json", f"{text}\n".encode())


@torch.no_grad()
def _check(model: Network) -> dict[str, Any]:
    """A small input, and what PyTorch makes of it. No two conditions are equal, so that a swap of them shows."""
    architecture, random = model.architecture, np.random.default_rng(0)
    planes = {
        each.name: np.rint(each.zero + each.unit * random.uniform(-1, 1, np.multiply(_CHECK_GRID, each.unshuffle)))
        for each in architecture.inputs
    }
    conditions = {name: round(float(random.random()), 3) for name in (*architecture.conditions, *architecture.clues)}
    (outputs,) = model([Sample(planes, conditions, {})]).double().numpy().round(4)
    return {
        "inputs": {name: plane.astype(int).tolist() for name, plane in planes.items()},
        "conditions": conditions,
        "outputs": dict(zip(architecture.outputs, outputs.tolist(), strict=True)),
    }
