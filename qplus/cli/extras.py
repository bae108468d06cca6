"""What ``qplus analyze`` can write beside its results, and never over its inputs."""

import os
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

import click
from astropy.table import Column, Table, vstack

from qplus.analysis.outcome import Outcome
from qplus.cli.output import Output, checkpoint_of
from qplus.core.errors import QPlusError
from qplus.io.atomic import expanded, followed, make_folder
from qplus.io.times import names_time, time_column

#: What a file is for, such as the option that names it, and its path if it was given.
Use: TypeAlias = tuple[str, Path | None]


@dataclass(frozen=True)
class Extras:
    """Where the figure, the members and the measures' tables go, if anywhere."""

    plot: Path | None
    members: Output | None
    tables: Path | None
    overwrite: bool
    #: The command's files, other than the measures' tables.
    outputs: Sequence[Use]
    inputs: Sequence[Use]

    @classmethod
    def checked(
        cls,
        plot: Path | None,
        members: Path | None,
        tables: Path | None,
        overwrite: bool,
        *,
        results: Path | None,
        inputs: Iterable[Path | None],
        measures: Iterable[str],
    ) -> Self:
        """Refuse a path that cannot be written, or has two uses, before any work."""
        sources = [("an input", path) for path in inputs]
        outputs = [
            ("the results (--output)", results or Path("-")),
            ("the checkpoint of --output", checkpoint_of(results)),
            ("the members (--save-members)", members),
            ("the figure (--plot)", plot),
            ("the folder of --save-tables", tables),
        ]
        expected = _likely_tables(tables, measures, outputs + sources) if tables else []
        _check_distinct(outputs + expected, sources)
        if plot:
            from qplus.plotting.files import check_figure_path  # slow to import

            check_figure_path(plot, overwrite=overwrite)
        if tables and any(make_folder(tables).glob("*.ecsv")) and not overwrite:
            raise QPlusError(
                f"{tables} holds tables. Give another folder, or --overwrite."
            )
        members_to = None
        if members:
            members_to = Output.checked(
                members, None, default="ecsv", overwrite=overwrite
            )
        return cls(plot, members_to, tables, overwrite, outputs, sources)

    def parts(self, *, is_many: bool) -> list[str]:
        """Return the parts of each result that must be kept for these."""
        wanted = {
            "members": self.members,
            "tables": self.tables,
            "result": self.plot and not is_many,
        }
        return [part for part, is_wanted in wanted.items() if is_wanted]

    def write(self, outcomes: list[Outcome], records: Table) -> None:
        """Write each one that was asked for."""
        if self.members and (members := list(_members(outcomes))):
            self.members.send_table(vstack(members))
        if self.tables:
            self._write_tables(self.tables, outcomes)
        if self.plot and any(outcome.error is None for outcome in outcomes):
            from qplus.plotting import overview

            if result := outcomes[0].result:
                result.plot(self.plot, overwrite=self.overwrite)
            else:
                overview(records, self.plot, overwrite=self.overwrite)
            click.echo(f"Wrote {self.plot}", err=True)

    def _write_tables(self, folder: Path, outcomes: list[Outcome]) -> None:
        by_name: dict[str, list[Table]] = {}
        for outcome in outcomes:
            for name, table in (outcome.tables or {}).items():
                if len(outcomes) > 1:
                    keys = [key for key in ("name", "view") if key in outcome.record]
                    values = [outcome.record[key].value for key in keys]
                    table.add_columns(
                        values, [0] * len(keys), keys, rename_duplicate=True
                    )
                    table.meta.pop("plot", None)
                by_name.setdefault(name, []).append(table)
        if not by_name:
            click.echo(
                "Warning: No measure gave a table to save; see --measure.", err=True
            )
        paths = {name: folder / f"{_stem(name)}.ecsv" for name in by_name}
        # An outside measure may call its tables anything.
        uses = [(f"the table {name} (--save-tables)", paths[name]) for name in paths]
        _check_distinct([*self.outputs, *uses], self.inputs)
        for name, tables in by_name.items():
            if len({tuple(str(c.unit) for c in t.itercols()) for t in tables}) > 1:
                raise QPlusError(
                    f"The clusters' {name} tables differ in their units or columns, so "
                    f"cannot share a file. Analyze those with a distance apart."
                )
            stacked = vstack(tables, metadata_conflicts="silent")
            Output(paths[name], "ecsv", self.overwrite).send_table(stacked)


def _members(outcomes: list[Outcome]) -> Iterator[Table]:
    """Yield each cluster's members; a step's time moves from its header to a column."""
    for outcome in outcomes:
        if (table := outcome.members) is None:
            continue
        if len(outcomes) > 1 and (time := outcome.record.get("time")):
            table = table.copy(copy_data=False)
            table.meta = {k: v for k, v in table.meta.items() if not names_time(k)}
            if not time_column(table):
                table["time"] = Column([time.value] * len(table), unit=time.unit)
        yield table


def _stem(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name)


def _likely_tables(folder: Path, measures: Iterable[str], uses: list[Use]) -> list[Use]:
    """Return the folder's files, now or to come, that are named after a measure."""
    files = [followed(path) for _, path in uses if path]
    names = {file.name for file in files if file.parent == followed(folder)}
    names |= {file.name for file in expanded(folder).glob("*.ecsv")}
    patterns = [rf"{_stem(measure)}(_.*)?\.ecsv" for measure in measures]
    return [
        ("a measure's table (--save-tables)", folder / name)
        for name in sorted(names)
        if any(re.fullmatch(pattern, name) for pattern in patterns)
    ]


def _check_distinct(outputs: Iterable[Use], inputs: Iterable[Use]) -> None:
    """Refuse an output that is the same file as an input or another output."""
    uses = {_identity(path, 0): use for use, path in inputs if path}
    for use, path in outputs:
        if path is None or (file := _identity(path, 1)) is None:
            continue
        if file in uses:
            shown = "standard output" if str(path) == "-" else path
            raise QPlusError(
                f"{shown} would be both {uses[file]} and {use}, and one would be "
                f"lost. Give them different names."
            )
        uses[file] = use


def _identity(path: Path, stream: int) -> Hashable:
    """Return what all names of a file share. A '-' is the stream, if that is a file."""
    is_stream = str(path) == "-"
    try:
        if is_stream and not os.path.isfile(stream):  # noqa: PTH113
            return None
        found = os.stat(stream if is_stream else followed(path))  # noqa: PTH116
    except OSError:
        return followed(path)
    return found.st_dev, found.st_ino
