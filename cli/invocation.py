"""Turns a subcommand's function into a typer command, with option groups and the error handler."""

import inspect
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import is_dataclass
from inspect import Parameter
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, get_origin

import typer

from ..common.checks import flag
from ..common.errors import GrnfitError
from ..common.options import Option, declaration
from .terminal import messages_on_stderr, show_error

Debug = Annotated[bool, Option("Other", "Show the traceback of an error.")]
Function = Callable[..., None]


current_invocation: ContextVar[tuple[list[str], dict[str, Any]]] = ContextVar("invocation")
"""The command line being carried out: as typed, and as the value of every parameter."""


def hides(*names: str) -> Callable[[Function], Function]:
    """Keep options out of a command's help, because they do nothing there. It still takes them."""

    def mark(function: Function) -> Function:
        function.__dict__["hidden"] = names
        return function

    return mark


def as_command(function: Function) -> Function:
    """A parameter whose type is a dataclass stands for one option per annotated field of it."""
    own = inspect.signature(function).parameters
    groups: Any = {key: at.annotation for key, at in own.items() if is_dataclass(at.annotation)}
    members = {name: _options_of(group) for name, group in groups.items()}

    def command(context: typer.Context, debug: bool, **values: Any) -> None:
        current_invocation.set((context.obj, values))
        with messages_on_stderr(values.get("quiet", False)), _handling_errors(debug):
            filled = {
                name: group(**{field: values[field] for field in members[name]})
                for name, group in groups.items()
            }
            function(**{name: values[name] for name in own if name not in groups}, **filled)

    declared: dict[str, Parameter] = {}  # groups may share an option, such as --seed
    for name, each in own.items():
        declared |= members.get(name, {name: each})
    declared["debug"] = Parameter("debug", Parameter.KEYWORD_ONLY, annotation=Debug, default=False)
    hidden = getattr(function, "hidden", ())
    parameters = [
        Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context),
        *(_for_typer(each, name in hidden) for name, each in declared.items()),
    ]
    options = {name: declaration(each.annotation)[0] for name, each in declared.items()}
    command.__dict__["common"] = {name for name, each in options.items() if each and each.common}
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    command.__doc__ = function.__doc__
    return command


def _options_of(group: Any) -> dict[str, Parameter]:
    parameters = inspect.signature(group).parameters.values()
    return {each.name: each for each in parameters if get_origin(each.annotation) is Annotated}


def _for_typer(parameter: Parameter, hidden: bool) -> Parameter:
    """typer converts numbers and paths. All else is text, for the option's own check to read."""
    parameter = parameter.replace(kind=Parameter.KEYWORD_ONLY)
    option, kinds = declaration(parameter.annotation)
    if option is None:
        return parameter
    kind = kinds[0] if kinds[0] in (bool, int, float, Path) else str
    if PathLike[str] in kinds:
        kind = Path
    if Sequence[str] in kinds:  # the option may be repeated
        kind = list[str]
    default = parameter.default
    if isinstance(default, tuple):
        default = ",".join(f"{value:g}" for value in default)
    settings = typer.Option(
        *filter(None, (flag(parameter.name), option.alias)),
        help=option.help,
        metavar=option.metavar or None,
        show_default=option.default or True,
        rich_help_panel=option.group,
        hidden=hidden,
    )
    return parameter.replace(annotation=Annotated[kind, settings], default=default)


@contextmanager
def _handling_errors(debug: bool) -> Iterator[None]:
    """The one error handler: a message and an exit code, and a traceback only on request."""
    try:
        yield
    except BrokenPipeError:  # as in `grnfit inspect DATA | head`; typer exits quietly
        raise
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            traceback.print_exc()
        message, exit_code = _explain(error)
        with suppress(OSError):  # the terminal may have closed
            show_error(" ".join([message, *getattr(error, "__notes__", ())]))
        raise typer.Exit(exit_code) from None


def _explain(error: BaseException) -> tuple[str, int]:
    if isinstance(error, GrnfitError):
        return str(error), error.exit_code
    if isinstance(error, KeyboardInterrupt):
        return getattr(error, "message", "Interrupted."), getattr(error, "exit_code", 130)
    if isinstance(error, MemoryError):
        return "Out of memory. Ask for more, or use fewer --jobs or fewer genes.", 1
    if isinstance(error, OSError):
        return f"{error}.", 1
    return (
        f"Unexpected {type(error).__name__}: {error}. This is a fault in grnfit; "
        "please report it with the output of the same command with --debug."
    ), 1
