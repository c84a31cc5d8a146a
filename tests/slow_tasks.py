"""Tasks for workers, which have to be able to import them."""

import time


def write_slowly(folder, seconds):
    """Go on writing into an image's folder, as preparing a huge image does."""
    for count in range(10 * seconds):
        (folder.path / "part").write_text("." * count)
        time.sleep(0.1)
    return "whole"


def hang(*_):
    time.sleep(3600)
