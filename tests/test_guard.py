"""The tests' own guard against connections beyond loopback."""

import sys

from support import command


def test_the_guard_that_every_command_runs_under_blocks_and_records(tmp_path):
    """The event is raised by hand, so that nothing is sent even if the guard is broken."""
    probe = "import sys; sys.tracebacklimit = 0; sys.audit('socket.connect', None, ('192.0.2.1', 80))"
    command(sys.executable, "-c", probe, status=1, RUNOFF_TEST_GUARD_LOG=str(tmp_path / "log"))
    assert "192.0.2.1" in (tmp_path / "log").read_text()
