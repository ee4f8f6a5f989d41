"""Ctrl-C must end a long-lived process even if it arrives while an object is being finalised."""

import _thread
import sys
import threading

SECONDS_TO_LEAVE_A_FINALISER = 0.05


def never_lose_ctrl_c() -> None:
    """From now on, raise again an interrupt that lands in a finaliser, where Python would print it and carry on."""
    sys.unraisablehook = _repeat_if_an_interrupt


def _repeat_if_an_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    if not issubclass(lost.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(lost)
        return
    timer = threading.Timer(SECONDS_TO_LEAVE_A_FINALISER, _thread.interrupt_main)  # at once, it would land here
    timer.daemon = True
    timer.start()
