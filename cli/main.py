"""The ``grnfit`` command: its subcommands, and how its process starts and stops."""

import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import FrameType
from typing import Annotated, Any

import typer

from ..common.running.machine import hold_libraries_to_one_thread
from ..common.version import VERSION
from .help import SETTINGS, Command, Group
from .invocation import as_command
from .terminal import show_error

METHODS = ("renet", "glse", "mrce", "grace")
PANELS = {
    "Methods": ("rank", "activity", *METHODS),
    "Data": ("inspect", "prepare"),
    "Results": ("report", "export", "predict", "evaluate", "merge"),
    "Set-up": ("compile",),
}
SIMULATE_HELP = "Make data, with the true answer.\n\nExample: grnfit simulate renet -o sim"
STOP_SIGNALS = [
    each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
]
GRACE_SECONDS = 4.0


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

    Example: grnfit rank expression.csv -o out
    """


def _app(**settings: Any) -> typer.Typer:
    plain: Any = {"rich_markup_mode": None, "pretty_exceptions_enable": False}
    return typer.Typer(cls=Group, no_args_is_help=True, **plain, **settings)


def _add(
    app: typer.Typer, module: str, function: str = "command", panel: str | None = None
) -> None:
    name = module if function == "command" else function
    command = as_command(getattr(import_module(f".commands.{module}", __package__), function))
    add = app.command(name, cls=Command, rich_help_panel=panel, no_args_is_help=name != "compile")
    add(command)


def whole_command() -> Any:
    app = _app(callback=_root)
    for panel, names in PANELS.items():
        for name in names:
            _add(app, name, panel=panel)
    simulate = _app(help=SIMULATE_HELP)
    for method in (*METHODS, "activity"):
        _add(simulate, "simulate", method)
    app.add_typer(simulate, name="simulate", rich_help_panel="Data")
    return typer.main.get_command(app)


@cache
def _subcommand(name: str) -> Any:
    """One subcommand on its own, which starts sooner."""
    app = _app(add_completion=False)
    _add(app, name)
    return typer.main.get_command(app)


def run(arguments: Sequence[str]) -> int:
    words = list(arguments)
    try:
        if words and any(words[0] in names for names in PANELS.values()):
            _subcommand(words[0]).main(words[1:], f"grnfit {words[0]}", obj=words, **SETTINGS)
        else:
            whole_command().main(words[:], "grnfit", obj=words, **SETTINGS)
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def main() -> None:
    hold_libraries_to_one_thread()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
            if sys.platform == "win32":  # whose pipes and files would get a local code page
                stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    gc.set_threshold(1_000_000)  # imports and compiling make many objects, and little garbage
    try:
        with stop_on_signals():
            code = run(sys.argv[1:])
    except Stopped as stop:  # before a command has begun, or after it has ended
        show_error(stop.message)
        code = stop.exit_code
    gc.freeze()  # spares the exit a last collection
    if code:
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            end_process(code)


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.exit_code = 128 + number
        self.message = "Interrupted." if number == signal.SIGINT else "Terminated."


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """Stop cleanly if the work yields, and within seconds regardless.

    A signal that the parent ignores, as under nohup, stays ignored.
    """
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    listener, announcer = socket.socketpair()  # Windows wakes through no pipe
    announcer.setblocking(False)
    signal.set_wakeup_fd(announcer.detach())
    threading.Thread(target=_enforce_stop, args=(listener,), daemon=True).start()
    yield
    for number in STOP_SIGNALS:  # the work is over, and its exit code stands
        signal.signal(number, signal.SIG_IGN)


def end_process(exit_code: int) -> None:
    """At once: a normal exit would wait for the tasks that are still running."""
    # A shell ends its loop only if its child dies of Ctrl-C.
    if exit_code == 128 + signal.SIGINT and sys.platform != "win32":
        import ctypes

        ctypes.CDLL(None).signal(signal.SIGINT, None)  # Python's own needs the main thread
        signal.raise_signal(signal.SIGINT)
    os._exit(exit_code)


def _stop(number: int, _: FrameType | None) -> None:
    for each in STOP_SIGNALS:  # a second signal must not cut the checkpoint short
        signal.signal(each, signal.SIG_IGN)
    raise Stopped(number)


def _enforce_stop(listener: socket.socket) -> None:
    """Python runs a handler only between bytecodes, so a long library call would ignore it."""
    while (number := listener.recv(1)[0]) not in STOP_SIGNALS:
        pass
    time.sleep(GRACE_SECONDS)
    end_process(128 + number)


if __name__ == "__main__":
    main()
