"""The errors that faintline raises. Each message tells a person the cause, and what to do."""


class FaintlineError(Exception):
    """The base of all errors that faintline raises on purpose."""


class UnreadableImage(FaintlineError):
    """An image or one of its sidecars is missing, damaged or of a kind that is not read."""


class ImageTooLarge(UnreadableImage):
    """An image is past a stated limit."""


class BadCRS(FaintlineError, ValueError):
    """A coordinate reference system is not understood, or does not fit the image."""


class NoGeoreference(FaintlineError):
    """An image, or a point of it, has no place on the Earth."""


class BadPoints(FaintlineError, ValueError):
    """Points, a line or a box are malformed, past a limit, or outside the image."""


class UnknownMethod(FaintlineError, ValueError):
    """No tracker, or no method of `detect`, has the given name."""


class BadParameter(FaintlineError, ValueError):
    """A method has no such parameter, or an argument's value cannot be used."""


class Refused(FaintlineError):
    """An edit or an alignment cannot be applied to the lines as they are."""


class BadModel(FaintlineError):
    """A model file is missing, damaged, or not a model that this version can run."""


class BadLines(FaintlineError, ValueError):
    """Lines, or a file of them, are missing or damaged, or do not fit their image."""


class MissingExtra(FaintlineError):
    """An optional library is needed, and is not installed."""


class FetchFailed(FaintlineError):
    """Imagery cannot be fetched from an address. The message never has the address's key in it."""


class ServiceUnavailable(FetchFailed):
    """A service is busy, broken or out of reach, so a later try may succeed."""


class NoImagery(FetchFailed):
    """A layer has nothing in the area."""


class AddressRefused(FetchFailed):
    """This server may not contact the address."""
