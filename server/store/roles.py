"""Who is asking, and the roles that a person can have in a session."""

from dataclasses import dataclass
from enum import IntEnum


class Role(IntEnum):
    """Each role may do all that the lower ones may."""

    VIEWER = 1
    ANNOTATOR = 2
    REVIEWER = 3
    OWNER = 4

    @property
    def label(self) -> str:
        return self.name.lower()

    @classmethod
    def from_label(cls, label: str) -> "Role":
        return cls[label.upper()]


ROLES = [role.label for role in Role]


@dataclass(frozen=True)
class Person:
    id: str | None
    name: str | None  # A name never changes, so the log, lines and comments refer to people by it.
    is_admin: bool
    key_id: str | None = None  # the id of the sign-in or the token that the request came with
    has_token: bool = False


ALONE = Person(None, None, is_admin=True)  # whoever uses a server that has no accounts
