"""Tasks for workers, which have to be able to import them."""

import os
import time

from faintline.server.workers.processes import report_progress


def write_slowly(folder, seconds):
    """Go on writing into an image's folder, as preparing a huge image does."""
    for count in range(10 * seconds):
        (folder.path / "part").write_text("." * count)
        time.sleep(0.1)
    return "whole"


def hang(*_):
    time.sleep(3600)


def advance(seconds):
    """Report progress all the while, as learning does, and return the process's id."""
    for count in range(10 * seconds):
        report_progress(count / (10 * seconds))
        time.sleep(0.1)
    return os.getpid()


def report_process_and_hang():
    """The progress is any number, so it can tell the test which process this is."""
    report_progress(os.getpid())
    hang()
