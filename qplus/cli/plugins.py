"""``qplus plugins``."""

import inspect

import click

from qplus.core.errors import QPlusError
from qplus.core.options import options_of
from qplus.core.plugins import Registration, find, registered
from qplus.estimators.running import instantiated


@click.command()
def plugins() -> None:
    """List the installed measures and estimators [with their options]."""
    everything = sorted(registered(), key=lambda r: (r.name.lower(), r.source))
    name_width = max(len(r.name) for r in everything)
    source_width = max(len(r.source) for r in everything)
    for kind in ("measure", "estimator"):
        click.echo(f"{kind.capitalize()}s")
        for r in (r for r in everything if r.kind == kind):
            line = f"  {r.name:<{name_width}}  {r.source:<{source_width}}  {_status(r)}"
            click.echo(line.rstrip())


def _status(registration: Registration) -> str:
    try:
        plugin = find(registration.kind, registration.name).load()
        if plugin.kind == "measure":
            summary = (inspect.getdoc(plugin.target) or "").partition("\n")[0]
            summary = summary.removeprefix("Return ").rstrip(".")
        else:
            summary = f"estimates {', '.join(instantiated(plugin).target.provides)}"
    except QPlusError as error:
        return f"UNUSABLE: {error}"
    options = [name for name in options_of(plugin) if name != "seed"]
    return f"{summary} [{', '.join(options)}]" if options else summary
