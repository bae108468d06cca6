"""A trained posterior, and its file.

The file is a NumPy .npz of plain arrays: ``format_version``; ``meta``, as JSON text;
``center`` and ``scale`` of the features; ``weight_0`` and on; and the `Reference`, as
``places`` (coordinates), ``traits``, ``oddness`` (Mahalanobis distances) and ``doubts``
(log odds).
Format 1 has other features, no rival families, and no input for a selection.
"""

import functools
import hashlib
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np

from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.inference.network import Float32, Network
from qplus.io.atomic import atomic_path
from qplus.posterior import features as format_2
from qplus.posterior import format_1
from qplus.posterior.heads import Heads, no_conditioning
from qplus.posterior.prior import Prior
from qplus.posterior.typicality import Reference

FORMAT_VERSION = 2
SHIPPED = Path(__file__).parents[1] / "data/posterior.npz"


@dataclass(frozen=True, eq=False)
class Model:
    """A network, the simulations that a cluster is compared with, and their origin."""

    network: Network
    reference: Reference
    meta: dict[str, Any]
    version: int = FORMAT_VERSION

    @functools.cached_property
    def prior(self) -> Prior:
        """The prior that it was trained on."""
        return Prior(**self.meta["prior"])

    @functools.cached_property
    def heads(self) -> Heads:
        """The grids of its distributions."""
        return Heads(self.prior)

    @functools.cached_property
    def fingerprint(self) -> str:
        """A short hash of the weights, which results record."""
        values = b"".join(w.astype("<f4").tobytes() for w in self.network.weights)
        return hashlib.sha256(values).hexdigest()[:12]

    @property
    def rivals(self) -> list[str]:
        """The other families that it was trained on."""
        return self.meta.get("rivals", [])

    @property
    def format(self) -> ModuleType:
        """The module with its ``features_of``, ``TRAITS`` and ``ATYPICAL``."""
        return format_1 if self.version == 1 else format_2

    def describe(
        self, features: Float32
    ) -> tuple[Float32, Float32, Float32, list[Float32]]:
        """Return rows of coordinates, traits, family logits and probabilities."""
        # The reference fractals' flaws were not stated, so a cluster's may not be.
        unstated = self._no_conditioning.repeat(len(features), axis=0)
        outputs = self.network.outputs(features, unstated)
        probabilities = self.heads.probabilities(outputs)
        means = self.heads.means(probabilities)
        coordinates, traits = self.format.TRAITS.of(features, means, self._starts)
        return coordinates, traits, self.heads.family_logits(outputs), probabilities

    @functools.cached_property
    def _no_conditioning(self) -> Float32:
        return no_conditioning(self.prior, 1)

    @functools.cached_property
    def _starts(self) -> dict[str, int]:
        widths = self.meta["features"]
        return dict(zip(widths, accumulate([0, *widths.values()]), strict=False))

    def write(self, path: str | os.PathLike[str], *, overwrite: bool) -> None:
        """Write the file, atomically."""
        arrays: dict[str, Any] = {
            "format_version": self.version,
            "meta": json.dumps(self.meta),
            **self.network.packed(),
            "places": self.reference.coordinates.astype(np.float16),
            "traits": self.reference.traits.astype(np.float16),
            "oddness": self.reference.distances.astype(np.float16),
            "doubts": self.reference.log_odds.astype(np.float16),
        }
        with atomic_path(path, overwrite=overwrite) as scratch, scratch.open("wb") as f:
            np.savez(f, **arrays)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Model":
        """Return the model in a file, reading it again only if it has changed."""
        path = Path(path).expanduser()
        if not path.is_file():
            raise QPlusError(f"There is no model {path}. Make one with 'qplus train'.")
        status = path.stat()
        return _read(path.absolute(), status.st_mtime_ns, status.st_size)

    @classmethod
    def _unpacked(cls, arrays: Any) -> Self:
        version = int(arrays["format_version"])
        return cls(
            Network.unpacked(arrays),
            Reference(
                arrays["places"].astype(np.float32),
                # Each test reads few of these rows, so they are not widened in advance.
                arrays["traits"],
                arrays["oddness"].astype(np.float32),
                np.asarray(arrays["doubts"] if version > 1 else [], np.float32),
            ),
            json.loads(str(arrays["meta"])),
            version,
        )


@functools.cache
def shipped_model() -> Model:
    """Return the model that comes with the package."""
    return Model.read(SHIPPED)


def rival_log_odds(logits: Float32) -> Floats:
    """Return the log odds on the best rival, against the box fractal."""
    return logits[:, 1:].max(axis=1) - logits[:, 0]


@functools.lru_cache(maxsize=4)
def _read(path: Path, *_: int) -> Model:
    damage = (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            version = int(arrays["format_version"])
            if version <= FORMAT_VERSION:
                return Model._unpacked(arrays)
    except (*damage, zlib.error) as error:
        raise QPlusError(
            f"{path} is not an intact qplus model. Make one with 'qplus train'."
        ) from error
    raise QPlusError(
        f"{path} is in model format {version}, and this qplus reads up to "
        f"{FORMAT_VERSION}. Upgrade qplus."
    )
