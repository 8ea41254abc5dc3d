"""Ctrl-C at a safe moment."""

import signal
import threading


class Interrupts:
    """Holds Ctrl-C back while the books are open. A second Ctrl-C is not held."""

    def __init__(self) -> None:
        self._is_allowed = self._is_waiting = False
        self._is_ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

    def __enter__(self) -> "Interrupts":
        if self._is_ours:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _handle(self, *arguments: object) -> None:
        if self._is_allowed or self._is_waiting:
            raise KeyboardInterrupt
        self._is_waiting = True

    def allow(self) -> None:
        self._is_allowed = True
        if self._is_waiting:
            raise KeyboardInterrupt

    def hold(self) -> None:
        self._is_allowed = False
