"""Limit wrong passwords and links, and requests for single sign-on.

A password is counted before it is checked, so that many at once cannot all get through. One that
turns out to be right is then taken off the count.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from limits import parse
from limits.errors import StorageError
from limits.storage import MemoryStorage, Storage

from ..errors import Busy, Forbidden, NotFound, SignedOut

_TOO_MANY = "Too many wrong tries. Wait a quarter of an hour, and try again."
# The limit on a name alone is high, or anybody could lock that person out.
_PAIR, _ADDRESS, _NAME = map(parse, ("10 per 15 minutes", "100 per 15 minutes", "200 per hour"))
# A sign-on takes two steps, and a whole office may share one address.
_SIGN_ON_STEPS = parse("300 per 5 minutes")


class SignInLimits:
    """Rate limits. Each server also counts for itself, in case the shared storage is down."""

    def __init__(self, shared: Storage | None, team_id: str) -> None:
        self._storages, self._team_id = [MemoryStorage(), *filter(None, [shared])], team_id

    @contextmanager
    def attempt(self, address: str, name: str) -> Iterator[None]:
        """Count the block as a wrong try if it turns the person away. Raise Busy past a limit."""
        counted = (_PAIR, f"{address} {name}"), (_ADDRESS, address), (_NAME, name)
        with ExitStack() as refunds:
            for storage in self._storages:
                with suppress(StorageError):
                    for limit, who in counted:
                        key, seconds = limit.key_for(self._team_id, who), limit.get_expiry()
                        count = storage.incr(key, seconds)
                        refunds.callback(_refund, storage, key, seconds)
                        if count > limit.amount:
                            raise Busy(_TOO_MANY)
            try:
                yield
            except (SignedOut, Forbidden, NotFound):
                refunds.pop_all()
                raise

    def count_sign_on_step(self, address: str) -> None:
        """Raise Busy past the limit. The count is separate, so it never blocks a password."""
        key = _SIGN_ON_STEPS.key_for(self._team_id, "sign-on", address)
        for storage in self._storages:
            with suppress(StorageError):
                if storage.incr(key, _SIGN_ON_STEPS.get_expiry()) > _SIGN_ON_STEPS.amount:
                    raise Busy("Too many sign-ins from your address. Try again in five minutes.")


def _refund(storage: Storage, key: str, seconds: int) -> None:
    with suppress(StorageError):
        storage.incr(key, seconds, amount=-1)
