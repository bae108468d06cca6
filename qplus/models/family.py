"""The interface of a family of model clusters."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import Table

from qplus.geometry import Floats


class Family(ABC):
    """A kind of model cluster, with a prior over its parameters.

    Register a subclass in the entry-point group ``qplus.families``, or pass it to
    `compare`. It needs no training. The keywords of a class are its options, as in
    ``--family NAME:KEY=VALUE``.

    Attributes
    ----------
    name : str
        What to call it.
    prior : mapping of str to distribution
        A frozen `scipy.stats` distribution of numbers for each parameter. For one that
        spans many decades, use its logarithm: it may otherwise get no intervals.
    reuse : int
        How many twins to make of each cluster, up to 10. It saves time on a slow model.
    length_parameters : tuple of str
        The parameters that are lengths, in the unit of its positions. If the catalog
        has a size, each is also estimated in pc, as ``NAME_pc``.
    wording : Wording, optional
        What its parameters are called.

    Examples
    --------
    >>> import numpy as np, qplus, scipy.stats
    >>> class Filament(qplus.Family):
    ...     name = "filament"
    ...     prior = {"width": scipy.stats.uniform(0.01, 0.09)}
    ...
    ...     def simulate(self, n, rng, *, width):
    ...         x = rng.uniform(-1, 1, n)
    ...         return np.c_[x, 0.4 * np.sin(4 * x) + rng.normal(0, width, n)]
    >>> Filament().simulate(100, np.random.default_rng(0), width=0.05).shape
    (100, 2)
    """

    name: str
    prior: Mapping[str, Any]
    reuse: int = 1
    length_parameters: tuple[str, ...] = ()

    @abstractmethod
    def simulate(
        self, n: int, rng: np.random.Generator, **parameters: Any
    ) -> Floats | Table:
        """Return one cluster, at any scale: an (M, 2) or (M, 3) array, or a table.

        A `~astropy.table.Table` has the columns ``x``, ``y`` and perhaps ``z``. It may
        add ``mass``, and ``vx``, ``vy`` and so on, in km/s unless they have a unit.
        Those are then compared with the catalog's.

        Parameters
        ----------
        n : int
            How many stars are wanted. *M* may differ: more are thinned at random, and
            with too few the cluster is drawn again. So a model that is always smaller
            than the catalog gives only twins whose field stars make up the rest.
        rng : `numpy.random.Generator`
            The source of all its randomness.
        **parameters
            A value for each name in ``prior``.
        """
