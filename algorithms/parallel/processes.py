"""Make a worker process end when its parent does."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from functools import partial


def exit_after(wait: Callable[[], object]) -> None:
    """End this process as soon as `wait` returns."""

    def watch() -> None:
        wait()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def end_with_parent() -> None:
    """Make this process ignore Ctrl+C, and exit when its parent ends or is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    if parent and parent.sentinel is not None:
        exit_after(parent.join)
    elif parent:  # loky gives nothing to wait on
        exit_after(partial(_wait_to_be_adopted, os.getppid()))


def _wait_to_be_adopted(parent_id: int) -> None:
    while os.getppid() == parent_id:
        time.sleep(0.5)
