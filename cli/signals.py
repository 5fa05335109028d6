"""Stopping on Ctrl-C and SIGTERM: cleanly if the work yields, and within seconds regardless."""

import os
import signal
import threading
import time
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
GRACE_SECONDS = 4.0


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.exit_code = 128 + number


def stop_on_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, _stop)
    listener, announcer = os.pipe()
    os.set_blocking(announcer, False)
    signal.set_wakeup_fd(announcer)
    threading.Thread(target=_enforce_stop, args=(listener,), daemon=True).start()


def _stop(number: int, _: FrameType | None) -> None:
    for each in STOP_SIGNALS:  # a second signal must not cut the checkpoint short
        signal.signal(each, signal.SIG_IGN)
    raise Stopped(number)


def _enforce_stop(listener: int) -> None:
    """Python runs a handler only between bytecodes, so a long library call would ignore it."""
    while (number := os.read(listener, 1)[0]) not in STOP_SIGNALS:
        pass
    time.sleep(GRACE_SECONDS)
    os._exit(128 + number)
