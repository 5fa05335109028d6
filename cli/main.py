"""The ``grnfit`` command."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from ..common.version import VERSION
from .invocation import as_command
from .signals import stop_on_signals

METHODS = ("renet", "glse", "mrce", "grace")
PANELS = {
    "Methods": METHODS,
    "Data": ("inspect",),
    "Results": ("report", "export", "predict", "evaluate", "merge"),
}
HELP_FLAGS: dict[str, Any] = {"help_option_names": ["-h", "--help"]}
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"grnfit {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Infer gene networks from expression data.

    Example: grnfit renet expression.csv -o out
    """


def _add(app: typer.Typer, name: str, module: str, panel: str | None = None) -> None:
    try:
        command = import_module(f".commands.{module}", __package__).command
    except ModuleNotFoundError as error:
        if error.name != f"grnfit.cli.commands.{module}":
            raise
        return
    app.command(name, rich_help_panel=panel, no_args_is_help=True)(as_command(command))


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings=HELP_FLAGS,
    )
    for panel, names in PANELS.items():
        for name in names:
            _add(app, name, name, panel)
    simulate = typer.Typer(
        no_args_is_help=True,
        help="Make data, with the true answer.\n\nExample: grnfit simulate renet -o sim",
    )
    for method in METHODS:
        _add(simulate, method, f"simulate_{method}")
    app.add_typer(simulate, name="simulate", rich_help_panel="Data")
    return app


def _hide_flag_types(command: Any) -> None:
    """typer would print <bool> beside each flag, as if it took a value."""
    for parameter in command.get_params(typer.Context(command, **HELP_FLAGS)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_flag_types(subcommand)


def run(arguments: Sequence[str]) -> int:
    """Carry out one command line, and return its exit code."""
    command = typer.main.get_command(build_app())
    _hide_flag_types(command)
    try:
        command.main(list(arguments), prog_name="grnfit", obj=list(arguments))
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def main() -> None:
    # Set before numpy loads: BLAS then starts no threads of its own, and --jobs bounds them all.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    stop_on_signals()
    code = run(sys.argv[1:])
    if code:
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(code)  # a normal exit would wait for the tasks that are still running


if __name__ == "__main__":
    main()
