"""A batch of twins as plain data, for a checkpoint."""

import base64
import io
from typing import Any

import numpy as np

from qplus.comparison.twins import Twins


def to_json(twins: Twins) -> dict[str, Any]:
    """Return the batch with each array as a NumPy .npy file, in base 64."""
    return {
        "summaries": {name: _packed(each) for name, each in twins.summaries.items()},
        "arrays": [*map(_packed, (twins.parameters, twins.runs, *twins.examples))],
        "failures": twins.failures,
        "warnings": [*twins.warnings.items()],
    }


def from_json(stored: dict[str, Any]) -> Twins:
    """Undo `to_json`."""
    summaries = {name: _unpacked(each) for name, each in stored["summaries"].items()}
    parameters, runs, *examples = map(_unpacked, stored["arrays"])
    failures, warnings = stored["failures"], dict(stored["warnings"])
    return Twins(summaries, parameters, runs, examples, failures, warnings=warnings)


def _packed(array: Any) -> str:
    np.save(file := io.BytesIO(), array, allow_pickle=False)
    return base64.b64encode(file.getvalue()).decode()


def _unpacked(text: str) -> Any:
    return np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False)
