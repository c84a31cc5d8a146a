"""The server's own exceptions. api/error_responses.py gives each its HTTP status."""

from faintline.algorithms.errors import FaintlineError, Refused

DISK_FULL = "The data folder's disk is full, so nothing was stored. Free some space and try again."


class NotFound(FaintlineError):
    """No image, session or tile has this address."""


class SignedOut(FaintlineError):
    """The request has no valid sign-in or token."""


class Forbidden(FaintlineError):
    """The person may not do this."""


class BadCsrfToken(Forbidden):
    """A request that changes something came with a cookie, but without a valid CSRF token."""


class Stale(Refused):
    """An edit names a version of a line that has been replaced."""


class NotReady(FaintlineError):
    """The image is still being prepared, or preparing it has failed."""


class BadRequest(FaintlineError):
    """A request or an event is malformed."""


class TooLarge(FaintlineError):
    """An upload is past a stated limit."""


class Busy(FaintlineError):
    """A stated limit on simultaneous work is reached."""


class Failed(FaintlineError):
    """A worker process could not do what it was asked."""


class TimedOut(FaintlineError):
    """A worker's task was stopped at its time limit."""


class Paused(FaintlineError):
    """A worker was told to stop. Its work can be taken up again."""


class Unreachable(FaintlineError):
    """The database, or another service, does not answer."""


class ProviderFailed(FaintlineError):
    """The provider of single sign-on is away, or its answer cannot be used."""


class NoSpace(FaintlineError):
    """The data folder's disk cannot take this."""


class CannotStart(FaintlineError):
    """The address or the data folder cannot be used."""


class BadBackup(FaintlineError):
    """A backup cannot be made, or cannot be read."""
