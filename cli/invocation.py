"""Turns a subcommand's function into a typer command, with option groups and the error handler."""

import inspect
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any

import typer

from ..common.errors import GrnfitError
from .terminal import messages_on_stderr, show_error

Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


@dataclass(frozen=True)
class Invocation:
    """The command line being carried out: as typed, and as the value of every parameter."""

    arguments: list[str]
    parameters: dict[str, Any]


current_invocation: ContextVar[Invocation] = ContextVar("invocation")


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """A parameter whose type is a dataclass stands for one option per field of that class."""
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def command(context: typer.Context, debug: bool, **values: Any) -> None:
        current_invocation.set(Invocation(context.obj, values))
        with messages_on_stderr(values.get("quiet", False)), _handling_errors(debug):
            filled = {
                name: group(**{field: values[field] for field in members[name]})
                for name, group in groups.items()
            }
            function(**{name: values[name] for name in own if name not in groups}, **filled)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter("context", keyword, annotation=typer.Context),
        *(
            parameter.replace(kind=keyword)
            for name, each in own.items()
            for parameter in members.get(name, {name: each}).values()
        ),
        inspect.Parameter("debug", keyword, annotation=Debug, default=False),
    ]
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    command.__doc__ = function.__doc__
    return command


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
