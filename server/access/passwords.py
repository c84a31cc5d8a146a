"""Hash passwords with Argon2id, using the library's default parameters."""

import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from ..errors import BadRequest

MIN_CHARACTERS, MAX_CHARACTERS = 10, 1000

_hasher = PasswordHasher()
_turns = threading.Semaphore(2)  # each hash takes 64 MiB


def hashed(password: str) -> str:
    if not MIN_CHARACTERS <= len(password) <= MAX_CHARACTERS:
        raise BadRequest(f"A password needs {MIN_CHARACTERS} to {MAX_CHARACTERS:,} characters.")
    with _turns:
        return _hasher.hash(_typed(password))


def matches(password: str, stored: str | None) -> bool:
    """Whether a password matches its stored hash.

    It takes just as long with no hash, so that the time does not reveal who has an account.
    """
    with _turns:
        try:
            return _hasher.verify(stored or _stand_in(), _typed(password)) and stored is not None
        except VerificationError:
            return False


@cache
def _stand_in() -> str:
    return _hasher.hash("")


def _typed(password: str) -> bytes:
    """Normalise a password, because keyboards differ in how they send an accented letter."""
    return unicodedata.normalize("NFKC", password[: MAX_CHARACTERS + 1]).encode(errors="replace")
