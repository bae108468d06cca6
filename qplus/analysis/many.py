"""The Python interface to surveys."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import astropy.units as u
from astropy.table import Table

from qplus.analysis.job import Analysis
from qplus.analysis.settings import Settings
from qplus.analysis.survey import Survey
from qplus.cluster.reading import Reader
from qplus.core.errors import QPlusWarning
from qplus.io.limits import MAX_ROWS, MAX_SIZE, Limits
from qplus.parallel.engine import Engine

# By choice: fewer clusters are done in a few seconds.
_FEWEST_FOR_A_BAR = 20


def analyze_many(
    sources: Any,
    *,
    group_by: str | int | None = None,
    views: int | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    distance: u.Quantity | str | None = None,
    columns: Sequence[str | int] | None = None,
    unit: u.UnitBase | str | None = None,
    mass_column: str | int | None = None,
    magnitude_column: str | int | None = None,
    radial_velocity: u.Quantity | str | None = None,
    motion_columns: Sequence[str | int] | None = None,
    motion_unit: u.UnitBase | str | None = None,
    cos_dec: bool | None = None,
    where: str | None = None,
    table: str | int | None = None,
    max_rows: int = MAX_ROWS,
    max_size: u.Quantity | str | int = MAX_SIZE,
    **options: Any,
) -> Table:
    """Analyze several clusters, and return a table with a record for each.

    A cluster that fails gets a row with the reason in ``error``, and a warning. Names
    that would repeat are made distinct, as :doc:`/surveys` describes.

    Parameters
    ----------
    sources : object, iterable or mapping
        Files, or anything that `analyze` takes: one, several, or several by name.
    group_by : str or int, optional
        Make a cluster of each value in this column, named after it. Each is at its
        own distance if the table has parallaxes or distances and none is given.
        ``"time"`` makes a :doc:`series </series>` of a file's snapshots.
    views : int, optional
        See each cluster, which must have x, y and z, from this many random directions.
        Each gets a row, followed by rows whose ``view`` is ``mean`` and ``scatter``.
    jobs : int, optional
        Number of local processes.
    scheduler : str or `distributed.Client`, optional
        Run on this Dask cluster instead. Needs the ``dask`` extra.
    checkpoint : path-like, optional
        Keep each finished cluster in this file, and skip those that it holds already.
    progress : bool, optional
        Whether to show a progress bar on standard error. By default there is one from
        20 clusters, in a terminal or a notebook.
    distance, columns, unit, mass_column, magnitude_column, where, table : optional
        As in `read`.
    radial_velocity, motion_columns, motion_unit, cos_dec, max_rows, max_size : optional
        Likewise.
    **options
        The other keywords of `analyze`. Each cluster gets the same seed, so its record
        is the one that it would get alone.

    Returns
    -------
    `~astropy.table.Table`

    Examples
    --------
    >>> import qplus
    >>> clusters = {
    ...     "clumpy": qplus.models.fractal(1.6, 5, 3, seed=1),
    ...     "round": qplus.models.plummer(300, seed=1),
    ... }
    >>> qplus.analyze_many(clusters, prune=False)["verdict"].tolist()
    ['substructured', 'smooth']
    """
    limits = Limits.checked(max_rows, max_size)
    motions = radial_velocity, motion_columns, motion_unit, cos_dec
    reader = Reader(
        distance,
        columns,
        unit,
        mass_column,
        magnitude_column,
        where,
        table,
        limits,
        *motions,
    )
    settings = Settings.checked(**options)
    engine = Engine.checked(jobs, scheduler)
    analysis = Analysis(settings, views, summarizes=checkpoint is not None)
    survey = Survey.planned(sources, reader, engine, group_by)
    if progress is None and len(survey.tasks) * (views or 1) < _FEWEST_FOR_A_BAR:
        progress = False
    outcomes = analysis.run(survey, checkpoint, progress=progress)
    messages = (
        f"{outcome.record['name'].value}: {message}"
        for outcome in outcomes
        for message in (*outcome.warnings, *filter(None, [outcome.error]))
    )
    # The views of a cluster mostly have the same ones.
    for message in dict.fromkeys(messages):
        warnings.warn(message, QPlusWarning, stacklevel=2)
    return settings.table([outcome.record for outcome in outcomes])
