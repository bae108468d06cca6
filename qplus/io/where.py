"""Row filters such as ``Pmem > 0.5 and Class != 'III'``.

The text is parsed into a tree, whose few allowed nodes are worked out here. It is
never evaluated as Python.
"""

import ast
import functools
import itertools
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from astropy.table import MaskedColumn, Table

from qplus.core.errors import QPlusError, QPlusWarning, counted
from qplus.geometry import Mask
from qplus.io.catalog import Catalog
from qplus.io.cells import is_blank, read_cells, texts, unmask
from qplus.io.columns.finding import plain_column
from qplus.io.times import find_column_or_time, time_column, time_in

_TOKEN = re.compile(
    r"""\s*(?:(?P<text>'[^']*'|"[^"]*") | `(?P<quoted>[^`]+)`
    | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.])) | (?P<word>\w+)
    | (?P<symbol><=|>=|==|!=|<>|&&|\|\||[-+*/<>=()\[\],&|~!]))""",
    re.VERBOSE,
)
# & and | become words so that they bind less tightly than comparisons.
_SPELLINGS = {"=": "==", "<>": "!=", "&": "and", "&&": "and", "|": "or", "||": "or"}
_SPELLINGS |= {"~": "not", "!": "not", "true": "True", "false": "False"}
_SPELLINGS |= {word: word for word in ("and", "or", "not", "in")}
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_SYNTAX = (
    "Compare columns with numbers or 'quoted text', and join the comparisons with and, "
    "or, not. Put an odd column name in `backticks`."
)


class _Truth(NamedTuple):
    """Where a condition holds, and where it fails; with a blank cell, neither."""

    holds: Mask
    fails: Mask

    def __invert__(self) -> "_Truth":
        return _Truth(self.fails, self.holds)

    def __and__(self, other: "_Truth") -> "_Truth":
        return _Truth(self.holds & other.holds, self.fails | other.fails)

    def __or__(self, other: "_Truth") -> "_Truth":
        return _Truth(self.holds | other.holds, self.fails & other.fails)


class _Operand(NamedTuple):
    values: Any
    known: Any = np.True_


class OtherTimeError(QPlusError):
    """A filter that rules out the time of every snapshot in a source."""


def select(catalog: Catalog, where: str) -> Catalog:
    """Return the rows that meet the condition, with a note of how many did not."""
    timed = _with_time(catalog, where)
    has_lent_column = timed is not catalog
    catalog, truth = _evaluate(timed, where)
    size = len(catalog.table)
    holds, fails = (np.broadcast_to(rows, size) for rows in truth)
    if not holds.any():
        kind = QPlusError if _time_allows(catalog.table, where) else OtherTimeError
        raise kind(f"None of the {counted(size, 'row')} has {where}. Loosen it.")
    note = f"Kept {holds.sum():,} of {counted(size, 'row')} where {where}"
    if undecided := int(np.sum(~holds & ~fails)):
        note += f"; {undecided:,} of the others had a blank cell"
    kept = catalog.subset(np.flatnonzero(holds), f"{note}.")
    if has_lent_column:
        kept.table.remove_column("time")
    if catalog.unchosen:  # they may yet be grouped by that column
        name, whole = catalog.unchosen
        return replace(kept, unchosen=(name, select(whole, where)))
    return kept


def may_hold(step: Catalog, where: str) -> bool:
    """Tell from a snapshot's first rows whether its time allows the condition."""
    timed = _with_time(step, where)
    if timed is step or np.any(_evaluate(timed, where)[1].holds):
        return True
    return _time_allows(timed.table, where)


def _time_allows(table: Table, where: str) -> bool:
    """Tell whether a star of which only the time is known might meet the condition."""
    if (name := time_column(table)) is None or not len(table):
        return True
    blank = MaskedColumn(np.zeros(len(table)), mask=True)
    columns = dict.fromkeys(table.colnames, blank) | {name: table[name]}
    unknown = Table(columns, copy=False)
    return not np.all(_evaluate(Catalog(unknown), where)[1].fails)


def _with_time(catalog: Catalog, where: str) -> Catalog:
    """Make a column of a time in the metadata, if the condition asks for it."""
    table = catalog.table
    if not re.search(r"\btime\b", where, re.IGNORECASE) or time_column(table):
        return catalog
    if "time" in map(str.lower, table.colnames) or (time := time_in(table)) is None:
        return catalog
    table = table.copy(copy_data=False)
    table["time"] = np.ones(len(table)) * time
    return replace(catalog, table=table)


def _evaluate(catalog: Catalog, where: str) -> tuple[Catalog, _Truth]:
    """Return the rows to select from, and where among them the condition holds."""
    try:
        source, columns = _translate(where, catalog.table)
        catalog = catalog.to_select_by(columns.values())
        with np.errstate(all="ignore"):
            truth = _Filter(catalog, columns).truth(ast.parse(source, mode="eval").body)
    except QPlusError as error:
        raise QPlusError(f"Cannot use the filter {where[:200]!r}. {error}") from None
    except (ArithmeticError, MemoryError, RecursionError, SyntaxError, TypeError):
        raise QPlusError(f"Cannot use the filter {where[:200]!r}. {_SYNTAX}") from None
    return catalog, truth


def _translate(where: str, table: Table) -> tuple[str, dict[str, str]]:
    """Respell the filter in Python's grammar, with a stand-in for each column."""
    words: list[str] = []
    columns: dict[str, str] = {}
    end, where = 0, where.rstrip()
    while end < len(where):
        token = _TOKEN.match(where, end)
        if token is None:
            raise SyntaxError
        end, word = token.end(), token[0].strip()
        if token["text"]:
            words.append(repr(word[1:-1]))
        elif token["number"]:
            words.append(repr(int(word) if word.isdecimal() else float(word)))
        elif token["symbol"] or word.lower() in _SPELLINGS:
            words.append(_SPELLINGS.get(word.lower(), word))
        elif token["word"] and where[end:].lstrip().startswith("("):
            words.append(word.lower())
        else:
            words.append(f"column{len(columns)}")
            try:
                columns[words[-1]] = find_column_or_time(table, token["quoted"] or word)
            except QPlusError as error:
                raise QPlusError(f"{error} {_SYNTAX}") from None
    return " ".join(words), columns


class _Filter:
    """Works out a parsed filter on a catalog's columns."""

    def __init__(self, catalog: Catalog, columns: dict[str, str]) -> None:
        self._catalog, self._columns = catalog, columns

    def truth(self, node: ast.expr) -> _Truth:
        match node:
            case ast.BoolOp(op, values):
                join = operator.and_ if isinstance(op, ast.And) else operator.or_
                return functools.reduce(join, map(self.truth, values))
            case ast.UnaryOp(ast.Not(), operand):
                return ~self.truth(operand)
            case ast.Compare(left, ops, others):
                pairs = zip(ops, itertools.pairwise([left, *others]), strict=True)
                truths = (self._compare(op, *pair) for op, pair in pairs)
                return functools.reduce(operator.and_, truths)
            case ast.Call(ast.Name("missing"), [column], []):
                known = self._text(column).known
                return _Truth(~known, known)
            case ast.Name():
                return self._compare(ast.NotEq(), node, ast.Constant(0))
        raise SyntaxError

    def _compare(self, op: ast.cmpop, left: ast.expr, right: ast.expr) -> _Truth:
        if isinstance(op, ast.In | ast.NotIn):
            items = right.elts if isinstance(right, ast.Tuple | ast.List) else [right]
            equal = (self._compare(ast.Eq(), left, item) for item in items)
            truth: _Truth = functools.reduce(operator.or_, equal)
            return truth if isinstance(op, ast.In) else ~truth
        is_text = any(isinstance(getattr(n, "value", 0), str) for n in (left, right))
        a, b = map(self._text if is_text else self._number, (left, right))
        result, known = _OPERATORS[type(op)](a.values, b.values), a.known & b.known
        return _Truth(known & result, known & np.logical_not(result))

    def _text(self, node: ast.expr) -> _Operand:
        match node:
            case ast.Constant(str(text)):
                return _Operand(text)
            case ast.Name(name):
                cells = texts(self._catalog.table[self._columns[name]])
                return _Operand(np.array(cells), ~np.array([*map(is_blank, cells)]))
        raise SyntaxError

    def _number(self, node: ast.expr) -> _Operand:
        match node:
            case ast.Constant(int(number) | float(number)):
                return _Operand(number)
            case ast.Name(name):
                return self._numeric_column(self._columns[name])
            case ast.UnaryOp(ast.USub() | ast.UAdd() as op, operand):
                values, known = self._number(operand)
                return _Operand(
                    -1.0 * values if isinstance(op, ast.USub) else values, known
                )
            case ast.Call(ast.Name("abs"), [operand], []):
                values, known = self._number(operand)
                return _Operand(abs(values), known)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                a, b = self._number(left), self._number(right)
                values = _OPERATORS[type(op)](1.0 * a.values, b.values)
                return _Operand(values, a.known & b.known & ~np.isnan(values))
        raise SyntaxError

    def _numeric_column(self, name: str) -> _Operand:
        column = plain_column(self._catalog.table, name)
        data, masked = unmask(column)
        # The column's own type keeps long identifiers, and float32's 0.7, equal to
        # what the user typed.
        if data.dtype.kind in "biuf":
            return _Operand(data, ~masked & ~np.isnan(data))
        words = np.char.lower(texts(column))
        if set(words) <= {"true", "false", ""}:
            return _Operand(words == "true", words != "")
        cells = read_cells(column)
        bad = np.flatnonzero(cells.unreadable | cells.sexagesimal)
        if len(bad) > len(column) / 2:
            raise QPlusError(
                f"Column {name} holds text; compare it with 'quoted text'."
            )
        if bad.size:
            warnings.warn(
                f"Cannot read {counted(bad.size, 'cell')} of column {name} as a "
                f"number, first in {self._catalog.locate(bad[0])}; the filter takes "
                f"those as blank.",
                QPlusWarning,
                stacklevel=2,
            )
        return _Operand(cells.values, np.isfinite(cells.values) & ~cells.sexagesimal)
