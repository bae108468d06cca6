"""What ``qplus analyze`` can write beside its results."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import click
from astropy.table import Table, vstack

from qplus.analysis.outcome import Outcome
from qplus.cli.output import Output
from qplus.core.errors import QPlusError
from qplus.io.atomic import make_folder


@dataclass(frozen=True)
class Extras:
    """Where the figure, the members and the measures' tables go, if anywhere."""

    plot: Path | None
    members: Output | None
    tables: Path | None
    overwrite: bool

    @classmethod
    def checked(
        cls,
        plot: Path | None,
        members: Path | None,
        tables: Path | None,
        overwrite: bool,
    ) -> Self:
        """Refuse a path that cannot be written, before any work is spent."""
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
        return cls(plot, members_to, tables, overwrite)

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
        members = [o.members for o in outcomes if o.members is not None]
        if self.members and members:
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
        for name, tables in by_name.items():
            if len({tuple(str(c.unit) for c in t.itercols()) for t in tables}) > 1:
                raise QPlusError(
                    f"The clusters' {name} tables differ in their units or columns, so "
                    f"cannot share a file. Analyze those with a distance apart."
                )
            path = folder / (re.sub(r"[^\w-]", "_", name) + ".ecsv")
            stacked = vstack(tables, metadata_conflicts="silent")
            Output(path, "ecsv", self.overwrite).send_table(stacked)
