"""Estimate how long a job will still take, from how fast it has lately advanced."""

from collections import deque

_WINDOW_SECONDS = 60  # A longer window is steadier, and slower to notice that the machine is busy.
_MIN_SECONDS = 3


class Pace:
    def __init__(self) -> None:
        self._samples: deque[tuple[float, float]] = deque()

    def seconds_left(self, seconds: float, done: float) -> float | None:
        """Note the progress at a time, and return the estimate, or None if it is too early."""
        if self._samples and done < self._samples[-1][1]:  # Another Dask worker has begun anew.
            self._samples.clear()
        self._samples.append((seconds, done))
        while len(self._samples) > 2 and seconds - self._samples[1][0] >= _WINDOW_SECONDS:
            self._samples.popleft()
        then, done_then = self._samples[0]
        if seconds - then < _MIN_SECONDS or done <= done_then:
            return None
        return round((1 - done) * (seconds - then) / (done - done_then))
