"""The ``qplus`` command. Each subcommand has a file; none holds any science."""

import gc
import importlib
import os
import sys
import traceback
import warnings
from collections import UserDict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from qplus.core.errors import QPlusError, QPlusWarning
from qplus.core.version import __version__

_SUBCOMMANDS = "analyze compare demo library plugins simulate train validate"


class _Subcommands(UserDict[str, Any]):
    """Commands by name. One that is None is imported when it is first asked for."""

    def __getitem__(self, name: str) -> Any:
        if self.data[name] is None:
            # The garbage collector would walk what imports make, again and again.
            was_enabled = gc.isenabled()
            gc.disable()
            try:
                module = importlib.import_module(f"qplus.cli.{name}")
            finally:
                gc.freeze()
                if was_enabled:
                    gc.enable()
            self.data[name] = getattr(module, name)
        return self.data[name]


class _Program(click.Group):
    """Reports bad input and warnings as plain lines on standard error."""

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, {"analyse": "analyze"}.get(cmd_name, cmd_name))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _plain_errors():  # --help and --version print from here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _plain_errors(), warnings.catch_warnings():
            warnings.simplefilter("always", QPlusWarning)
            warnings.showwarning = _show_warning
            return super().invoke(ctx)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except QPlusError as error:
        raise click.ClickException(str(error)) from error
    except OSError as error:
        raise click.ClickException(_explained(error)) from error


def _explained(error: OSError) -> str:
    cause = error.strerror or str(error)
    frames = traceback.walk_tb(error.__traceback__)
    if not any(frame.f_code is click.echo.__code__ for frame, _ in frames):
        return f"{cause}: {error.filename}." if error.filename else f"{cause}."
    # Python would try again to print what is left as it exits, and complain.
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if isinstance(error, BrokenPipeError):
        cause = "the program that was reading it closed the pipe"
    return f"Cannot print all of the output: {cause}. Send it somewhere else."


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(
    cls=_Program,
    commands=_Subcommands(dict.fromkeys(_SUBCOMMANDS.split())),
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="qplus")
def main() -> None:
    """Measure the substructure of star clusters by the Q+ method.

    Start with 'qplus demo', then 'qplus analyze FILE --distance 140pc'.
    """
