"""Loaded into every process that a test starts: blocks and records any attempt to reach beyond loopback."""

import os
import sys

LOCAL = ("localhost", "::1", "", None)


def guard(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0].decode() if isinstance(arguments[0], bytes) else arguments[0]
    else:
        return
    if host not in LOCAL and not host.startswith("127."):
        with open(os.environ["RUNOFF_TEST_GUARD_LOG"], "a") as log:  # noqa: PTH123
            print(event, host, sys.argv[:2], file=log)
        raise ConnectionRefusedError(f"the test guard blocked {host}")


sys.addaudithook(guard)
