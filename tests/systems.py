"""What the tests must know of the system that they run on."""

import os
import signal
import sys
import threading

import pytest

WINDOWS = sys.platform == "win32"
STOPPING_SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK if WINDOWS else signal.SIGHUP]

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")


def not_on_windows(why):
    return pytest.mark.skipif(WINDOWS, reason=f"not on Windows: {why}")


def only_on_windows(why):
    return pytest.mark.skipif(not WINDOWS, reason=f"only on Windows: {why}")


def signal_main_thread(number):
    if WINDOWS:  # Its console, too, delivers a signal on another thread.
        signal.raise_signal(number)
    else:
        signal.pthread_kill(threading.main_thread().ident, number)
