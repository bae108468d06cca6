"""The ``qplus`` command. Each subcommand has a file; none holds any science."""

import warnings
from typing import Any

import click

from qplus.cli.analyze import analyze
from qplus.cli.demo import demo
from qplus.cli.library import library
from qplus.cli.plugins import plugins
from qplus.cli.simulate import simulate
from qplus.cli.train import train
from qplus.cli.validate import validate
from qplus.core.errors import QPlusError, QPlusWarning
from qplus.core.version import __version__


class _Program(click.Group):
    """Reports bad input and warnings as plain lines on standard error."""

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, {"analyse": "analyze"}.get(cmd_name, cmd_name))

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", QPlusWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except QPlusError as error:
                raise click.ClickException(str(error)) from error


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(
    cls=_Program,
    commands=[analyze, demo, library, plugins, simulate, train, validate],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="qplus")
def main() -> None:
    """Measure the substructure of star clusters by the Q+ method.

    Start with 'qplus demo', then 'qplus analyze FILE --distance 140pc'.
    """
