"""``qplus plugins``."""

import inspect

import click

from qplus.comparison.families import resolve_family
from qplus.core.errors import QPlusError
from qplus.core.options import options_of
from qplus.core.plugins import Registration, find, registered
from qplus.estimators.running import instantiated

_HEADINGS = {"measure": "Measures", "estimator": "Estimators", "family": "Families"}


@click.command()
def plugins() -> None:
    """List the installed measures, estimators and families [with their options]."""
    everything = sorted(registered(), key=lambda r: (r.name.lower(), r.source))
    name_width = max(len(r.name) for r in everything)
    source_width = max(len(r.source) for r in everything)
    for kind, heading in _HEADINGS.items():
        click.echo(heading)
        for r in (r for r in everything if r.kind == kind):
            line = f"  {r.name:<{name_width}}  {r.source:<{source_width}}  {_status(r)}"
            click.echo(line.rstrip())


def _status(registration: Registration) -> str:
    try:
        plugin = find(registration.kind, registration.name).load()
        if plugin.kind == "measure":
            summary = (inspect.getdoc(plugin.target) or "").partition("\n")[0]
            summary = summary.removeprefix("Return ").rstrip(".")
        elif plugin.kind == "family":
            names = ", ".join(resolve_family(plugin).target.prior)
            summary = f"has {names or 'no parameter'}"
        else:
            summary = f"estimates {', '.join(instantiated(plugin).target.provides)}"
    except QPlusError as error:
        return f"UNUSABLE: {error}"
    options = [name for name in options_of(plugin) if name != "seed"]
    return f"{summary} [{', '.join(options)}]" if options else summary
