"""A set of particles saved by AMUSE."""

import ast
import math
import operator
import re
import warnings
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusWarning, counted
from qplus.io.catalog import Catalog
from qplus.io.formats.hdf5.arrays import is_columns, split_vectors
from qplus.io.formats.hdf5.store import PREVIEW, Group, number, text
from qplus.io.formats.particles import Rank, in_units, named_unit, set_time

_BASES = {
    "length": u.m,
    "mass": u.kg,
    "time": u.s,
    "electric current": u.A,
    "thermodynamic temperature": u.K,
    "amount of substance": u.mol,
    "luminous intensity": u.cd,
}
_UNITS = {f"system.get('S.I.').base({name!r})": unit for name, unit in _BASES.items()}
_OPERATORS = {ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: operator.pow}
# N-body units, and the marks of values that have no unit.
_NO_UNIT = re.compile(r"'generic'|no_system|\A(none|UNICODE)\Z")
# Smoothing length and internal energy, which only hydrodynamical codes keep.
_OF_GAS = {"h_smooth", "u"}
_TIMES = ("timestamp", "model_time", "time")


def read_amuse(group: Group) -> Catalog | None:
    """Return the particles in a group, if it holds the attributes of a set."""
    if group.name != "attributes" or "keys" not in group.node.parent:
        return None
    is_gas = "gas" in group.title.lower() or bool(_OF_GAS & group.datasets.keys())
    # AMUSE numbers the steps of a history, and itself reads the last.
    step, history = group.node.parent.name.rpartition("/")[2], group.node.parent.parent
    preview = _table(group, PREVIEW)
    _set_time(preview, group)
    return Catalog(
        preview,
        title=group.title,
        rank=Rank.GAS if is_gas else Rank.STARS,
        is_superseded=step.isdecimal() and f"{int(step) + 1:010}" in history,
        read_whole=lambda: _whole(group, is_gas),
    )


def parse_unit(expression: str) -> u.Quantity | None:
    """Return what a Python expression of AMUSE's stands for, without running it."""
    if _NO_UNIT.search(expression):
        return None
    try:
        with np.errstate(all="raise"):
            unit = u.Quantity(_evaluate(ast.parse(expression, mode="eval").body))
        return unit if 0 < unit.value < math.inf and unit.unit != u.one else None
    except (
        ArithmeticError,
        KeyError,
        MemoryError,
        RecursionError,
        SyntaxError,
        TypeError,
        ValueError,
    ):
        return None


def _evaluate(node: ast.expr) -> Any:
    if isinstance(node, ast.BinOp):
        return _OPERATORS[type(node.op)](_evaluate(node.left), _evaluate(node.right))
    if isinstance(node, ast.Call):
        return 1 * _UNITS[ast.unparse(node)]
    return float(ast.literal_eval(node))


def _table(group: Group, rows: int | None) -> Table:
    datasets = {name: d for name, d in group.datasets.items() if is_columns(d)}
    arrays, columns = group.store.read(datasets.values(), rows), {}
    for (name, dataset), array in zip(datasets.items(), arrays, strict=True):
        unit = parse_unit(text(dataset, "units") or "none")
        for each, values in split_vectors(name, array).items():
            columns[each] = in_units(values, unit)
    return Table(columns, copy=False)


def _set_time(table: Table, group: Group) -> str:
    of_set = group.node.parent
    name = next((name for name in _TIMES if name in of_set.attrs), "")
    unit = parse_unit(text(of_set, f"{name}_unit") or "none")
    # AMUSE's year is the tropical one, which would make its 1 Myr our 0.99998.
    unit = None if unit is None else named_unit(unit)
    return set_time(table, number([of_set], *_TIMES), unit)


def _whole(group: Group, is_gas: bool) -> Catalog:
    table = _table(group, None)
    when = _set_time(table, group)
    notes = [f"AMUSE set of {counted(len(table), 'particle')}, {when}."]
    if "x" in group.datasets:
        expression = text(group.datasets["x"], "units") or "none"
        if (unit := parse_unit(expression)) is not None:
            notes += [f"Unit of length {named_unit(unit):.6g}, from the units of x."]
        elif _NO_UNIT.search(expression):
            notes += ["Lengths are in N-body units; --unit gives their size."]
        else:
            _warn(f"Cannot make out the unit of x, {expression[:80]!r}. Give --unit.")
    if is_gas:
        _warn(f"The particles of {group.title} seem to be gas, not stars.")
    return Catalog(table, notes=tuple(notes), title=group.title)


def _warn(message: str) -> None:
    warnings.warn(message, QPlusWarning, stacklevel=2)
