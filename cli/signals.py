"""Stopping on a signal: cleanly if the work yields, and within seconds regardless."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
GRACE_SECONDS = 4.0


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.exit_code = 128 + number
        self.message = "Interrupted." if number == signal.SIGINT else "Terminated."


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """A signal that the parent ignores, as under nohup, stays ignored."""
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    listener, announcer = os.pipe()
    os.set_blocking(announcer, False)
    signal.set_wakeup_fd(announcer)
    threading.Thread(target=_enforce_stop, args=(listener,), daemon=True).start()
    yield
    for number in STOP_SIGNALS:  # the work is over, and its exit code stands
        signal.signal(number, signal.SIG_IGN)


def end_process(exit_code: int) -> None:
    """At once: a normal exit would wait for the tasks that are still running."""
    if exit_code == 128 + signal.SIGINT:  # a shell ends its loop only if its child dies of Ctrl-C
        import ctypes

        ctypes.CDLL(None).signal(signal.SIGINT, None)  # Python's own needs the main thread
        signal.raise_signal(signal.SIGINT)
    os._exit(exit_code)


def _stop(number: int, _: FrameType | None) -> None:
    for each in STOP_SIGNALS:  # a second signal must not cut the checkpoint short
        signal.signal(each, signal.SIG_IGN)
    raise Stopped(number)


def _enforce_stop(listener: int) -> None:
    """Python runs a handler only between bytecodes, so a long library call would ignore it."""
    while (number := os.read(listener, 1)[0]) not in STOP_SIGNALS:
        pass
    time.sleep(GRACE_SECONDS)
    end_process(128 + number)
