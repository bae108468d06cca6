"""A trained posterior, and its file.

The file is a NumPy .npz of plain arrays: ``format_version``; ``meta``, as JSON text;
``center`` and ``scale`` of the features; ``weight_0`` and on; and those of `Peers`.
"""

import functools
import hashlib
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from qplus.core.errors import QPlusError
from qplus.inference.heads import Heads
from qplus.inference.network import Float32, Weights, forward
from qplus.inference.prior import Prior
from qplus.inference.typicality import Peers
from qplus.io.atomic import atomic_path

FORMAT_VERSION = 1
SHIPPED = Path(__file__).parents[1] / "data/posterior.npz"

# Our choice. Clipping keeps one wild feature from swamping the rest.
_MOST_SIGMAS = 10


@dataclass(frozen=True, eq=False)
class Network:
    """The map from features to the outputs that `Heads` reads."""

    center: Float32
    scale: Float32
    weights: Weights

    @classmethod
    def unpacked(cls, arrays: Any) -> Self:
        """Undo `packed`."""
        count = sum(name.startswith("weight_") for name in arrays)
        weights = [arrays[f"weight_{i}"].astype(np.float32) for i in range(count)]
        return cls(arrays["center"], arrays["scale"], weights)

    def packed(self) -> dict[str, Any]:
        """Return the arrays to store."""
        weights = {f"weight_{i}": w for i, w in enumerate(rounded(self.weights))}
        return {"center": self.center, "scale": self.scale, **weights}

    def standardized(self, features: Float32) -> Float32:
        """Return the features in standard deviations from their mean."""
        return ((features - self.center) / self.scale).clip(-_MOST_SIGMAS, _MOST_SIGMAS)

    def outputs(self, features: Float32, conditioning: Float32) -> Float32:
        """Return a row of outputs for each row of features."""
        return forward(
            self.weights, np.hstack([self.standardized(features), conditioning])
        )[0]


@dataclass(frozen=True, eq=False)
class Model:
    """A network, the simulations that a cluster is compared with, and their origin."""

    network: Network
    peers: Peers
    meta: dict[str, Any]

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

    def write(self, path: str | os.PathLike[str], *, overwrite: bool) -> None:
        """Write the file, atomically."""
        arrays: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "meta": json.dumps(self.meta),
            **self.network.packed(),
            **{name: a.astype(np.float16) for name, a in self.peers._asdict().items()},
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
        return cls(
            Network.unpacked(arrays),
            Peers(*(arrays[name].astype(np.float32) for name in Peers._fields)),
            json.loads(str(arrays["meta"])),
        )


def rounded(weights: Weights) -> list[Any]:
    """Return the weights as stored. The first take small differences of features."""
    return [weights[0], *(w.astype(np.float16) for w in weights[1:])]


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
