"""A trained posterior, and its file.

The file is a NumPy .npz of plain arrays: ``format_version``; ``meta``, as JSON text;
``center`` and ``scale`` of the features; ``weight_0`` and on; and those of `Peers`.
Format 1 has other features, no rival families, and no input for a selection.
"""

import functools
import hashlib
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.geometry.shape import Shape
from qplus.inference.network import Float32, Network
from qplus.inference.summaries import Groups
from qplus.io.atomic import atomic_path
from qplus.posterior import features as format_2
from qplus.posterior import format_1
from qplus.posterior.heads import Heads, no_conditioning
from qplus.posterior.prior import Prior
from qplus.posterior.typicality import Peers

FORMAT_VERSION = 2
SHIPPED = Path(__file__).parents[1] / "data/posterior.npz"


class Misfit(NamedTuple):
    """How badly the box fractal fits a cluster, and how."""

    p_value: float
    is_atypical: bool
    #: The trait that is furthest out.
    trait: str
    #: The family that explains it significantly better, if any does.
    rival: str


@dataclass(frozen=True, eq=False)
class Model:
    """A network, the simulations that a cluster is compared with, and their origin."""

    network: Network
    peers: Peers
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

    def features_of(self, shape: Shape, pruned: format_2.Pruned | None) -> Groups:
        """Return the features of its format."""
        return self._format.features_of(shape, pruned)

    def misfit(self, features: Float32) -> Misfit:
        """Test one row of features."""
        (place,), (own,), logits = self.traits_and_logits(features)
        doubt = doubts(logits)[0] if self.rivals else 0
        p_value, trait, by_doubt = self.peers.typicality(place, own, doubt)
        limit, names = self._format.ATYPICAL, self._format.TRAITS.names
        rival = self.rivals[logits[0, 1:].argmax()] if by_doubt < limit else ""
        return Misfit(p_value, p_value < limit, names[trait], rival)

    def traits_and_logits(self, features: Float32) -> tuple[Float32, Float32, Float32]:
        """Return rows of places among the peers, of traits, and of family logits."""
        # Nothing is told of the peers' flaws, so nothing may be of a cluster's.
        outputs = self.network.outputs(
            features, no_conditioning(self.prior, len(features))
        )
        means, logits = self.heads.means(outputs), self.heads.family_logits(outputs)
        places, traits = self._format.TRAITS.of(features, means, self.meta["features"])
        return places, traits, logits

    @property
    def _format(self) -> ModuleType:
        return format_1 if self.version == 1 else format_2

    def write(self, path: str | os.PathLike[str], *, overwrite: bool) -> None:
        """Write the file, atomically."""
        arrays: dict[str, Any] = {
            "format_version": self.version,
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
        version = int(arrays["format_version"])
        stored = Peers._fields[:-1] if version == 1 else Peers._fields
        return cls(
            Network.unpacked(arrays),
            Peers(*(arrays[name].astype(np.float32) for name in stored)),
            json.loads(str(arrays["meta"])),
            version,
        )


def doubts(logits: Float32) -> Floats:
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
