"""Ctrl-C, where Python would lose it."""

import sys

from support import command

PROGRAM = """
import signal, time
from tasks.services import interrupts

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
interrupts.never_lose_ctrl_c()
try:
    Finalised()
    for _ in range(300):
        time.sleep(0.1)
except KeyboardInterrupt:
    print("interrupted")
"""


def test_an_interrupt_that_lands_in_a_finaliser_is_raised_again_and_not_printed():
    finished = command(sys.executable, "-c", PROGRAM)
    assert (finished.stdout.strip(), finished.stderr) == ("interrupted", "")
