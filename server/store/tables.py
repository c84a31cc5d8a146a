"""The schema. A change here needs a migration in migrations/versions."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    DateTime,
    Float,
    ForeignKey,
    Index,
    MetaData,
    Text,
    UniqueConstraint,
    and_,
    false,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

Json = dict[str, Any]
UPLOAD_FOLDER = "original"  # in an image's folder
TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"


def now() -> datetime:
    """UTC without its zone, which SQLite would not keep."""
    return datetime.now(UTC).replace(tzinfo=None)


class Table(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_N_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: Text,
        float: Float,
        datetime: DateTime,
        Json: JSON(none_as_null=True),
        list[Json]: JSON,
    }


class ImageRow(Table):
    __tablename__ = "images"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    # An upload's path in the image's folder, an absolute path, or the id of a layer's original.
    source: Mapped[str]
    layer_of: Mapped[str | None] = mapped_column(index=True)  # the image on whose grid it is
    fingerprint: Mapped[str | None] = mapped_column(index=True)  # of a file opened where it lies
    status: Mapped[str]  # preparing, ready or failed
    message: Mapped[str | None]  # why it failed
    notice: Mapped[str | None]  # shown until somebody dismisses it
    width: Mapped[int]
    height: Mapped[int]
    georeference: Mapped[Json]
    appearance: Mapped[Json | None]  # once ready
    # Its corners as longitude and latitude, once it is in a project.
    footprint: Mapped[list[list[float]] | None] = mapped_column(JSON(none_as_null=True))
    owner_id: Mapped[str | None]  # the person who uploaded it
    deleted_at: Mapped[datetime | None]  # while it is in the bin
    # Its own id while it is an entry of the bin. It has none if only deleted sessions need it.
    bin_entry_id: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)

    @property
    def is_in_place(self) -> bool:
        """Its path may be another system's, after a backup was restored."""
        return not self.source.startswith(f"{UPLOAD_FOLDER}/")


class SessionRow(Table):
    __tablename__ = "sessions"

    id: Mapped[str] = mapped_column(primary_key=True)
    image_id: Mapped[str] = mapped_column(ForeignKey("images.id", ondelete="CASCADE"), index=True)
    name: Mapped[str]
    revision: Mapped[int] = mapped_column(default=0)  # how many edits it has had
    line_count: Mapped[int] = mapped_column(default=0)
    classes: Mapped[list[Json]] = mapped_column(default=list)
    project_id: Mapped[str | None] = mapped_column(index=True)
    lengths: Mapped[Json | None]  # as totals.py last summed them
    deleted_at: Mapped[datetime | None]  # while it is in the bin
    # The id of what was deleted to put it in the bin: its own, its image's or its project's.
    bin_entry_id: Mapped[str | None] = mapped_column(index=True)
    created_at: Mapped[datetime] = mapped_column(default=now)
    updated_at: Mapped[datetime] = mapped_column(default=now)


class ProjectRow(Table):
    __tablename__ = "projects"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    instructions: Mapped[str]
    classes: Mapped[list[Json]] = mapped_column(default=list)  # which each of its sessions has too
    deleted_at: Mapped[datetime | None]  # while it is in the bin
    created_at: Mapped[datetime] = mapped_column(default=now)


class ProjectJobRow(Table):
    __tablename__ = "project_jobs"

    id: Mapped[str] = mapped_column(primary_key=True)
    project_id: Mapped[str] = mapped_column(
        ForeignKey("projects.id", ondelete="CASCADE"), index=True
    )
    kind: Mapped[str]
    status: Mapped[str] = mapped_column(default="running")  # as a JobRow's
    progress: Mapped[float] = mapped_column(default=0.0)
    found: Mapped[int] = mapped_column(default=0)
    message: Mapped[str | None]
    since: Mapped[datetime]  # it leaves out the images that were searched after this
    created_at: Mapped[datetime] = mapped_column(default=now)


class Owned:
    """A row that belongs to a project, or else to a session."""

    id: Mapped[str] = mapped_column(primary_key=True)
    session_id: Mapped[str | None] = mapped_column(
        ForeignKey("sessions.id", ondelete="CASCADE"), index=True
    )
    project_id: Mapped[str | None] = mapped_column(
        ForeignKey("projects.id", ondelete="CASCADE"), index=True
    )
    created_at: Mapped[datetime] = mapped_column(default=now)


class ModelRow(Owned, Table):
    __tablename__ = "models"

    name: Mapped[str]
    report: Mapped[str | None]  # of its trial; None for an upload
    held_back: Mapped[Json]  # the ground of that trial, by U-Net and image
    is_used: Mapped[bool] = mapped_column(default=False)
    content: Mapped[bytes] = mapped_column(deferred=True)


class LearningJobRow(Owned, Table):
    __tablename__ = "learning_jobs"

    status: Mapped[str] = mapped_column(default="running")  # as a JobRow's
    progress: Mapped[float] = mapped_column(default=0.0)
    message: Mapped[str | None]


def _session_key() -> Mapped[str]:
    return mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True)


class Bounded:
    """A row with a box around its points, in pixels."""

    x0: Mapped[float]
    y0: Mapped[float]
    x1: Mapped[float]
    y1: Mapped[float]

    @classmethod
    def meets(cls, box: Sequence[float]) -> ColumnElement[bool]:
        return and_(cls.x1 >= box[0], cls.y1 >= box[1], cls.x0 <= box[2], cls.y0 <= box[3])


def bounds_of(points: Iterable[Sequence[float]]) -> dict[str, float]:
    xs, ys = zip(*points, strict=True)
    return {"x0": min(xs), "y0": min(ys), "x1": max(xs), "y1": max(ys)}


class LineRow(Bounded, Table):
    """The current state. A deleted line keeps its row, so that undo puts it back in its place."""

    __tablename__ = "lines"
    __table_args__ = (Index(None, "session_id", "cell"),)

    session_id: Mapped[str] = _session_key()
    id: Mapped[str] = mapped_column(primary_key=True)
    first_revision: Mapped[int]
    position: Mapped[int]  # among the lines that that revision added
    cell: Mapped[int] = mapped_column(BigInteger)  # see grid_index.py
    version: Mapped[int]  # the revision that last changed it
    line: Mapped[Json | None]


class EditRow(Table):
    """The log, which is only ever appended to."""

    __tablename__ = "edits"
    __table_args__ = (
        UniqueConstraint("session_id", "id"),
        Index(None, "session_id", "author", "revision"),
    )

    session_id: Mapped[str] = _session_key()
    revision: Mapped[int] = mapped_column(primary_key=True)
    id: Mapped[str]  # chosen by the client
    action: Mapped[str]
    author: Mapped[str | None]  # a person's name; None for one who worked alone
    digest: Mapped[str]  # of the request, to tell a repeat from a reused id
    changes: Mapped[list[Json]]  # line_id, before, after, the version before, is_incidental
    summary: Mapped[Json | None]  # of the changes, so that the history need not read them
    classes: Mapped[Json | None]  # before and after, if they changed
    marks: Mapped[Json | None]  # those added and removed, if any
    # The revisions that an undo and a redo of its author's would take back next.
    undoes_next: Mapped[int | None]
    redoes_next: Mapped[int | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class MarkRow(Bounded, Table):
    """What a person has said of the ground. See marks.py."""

    __tablename__ = "marks"
    __table_args__ = (Index(None, "session_id", "kind"),)

    session_id: Mapped[str] = _session_key()
    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]  # swept, dead_end or deleted
    points: Mapped[list[list[float]]] = mapped_column(JSON)
    author: Mapped[str | None]


class JobRow(Table):
    __tablename__ = "jobs"

    id: Mapped[str] = mapped_column(primary_key=True)
    session_id: Mapped[str] = mapped_column(
        ForeignKey("sessions.id", ondelete="CASCADE"), index=True
    )
    kind: Mapped[str]  # extract, vectorize, detect, link or grow
    box: Mapped[list[float]] = mapped_column(JSON)
    line_ids: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))  # to grow from
    status: Mapped[str]  # running, done, cancelled, interrupted or failed
    setting: Mapped[Json | None]  # of a finished Find roads: its scale, layer and bands
    progress: Mapped[float] = mapped_column(default=0.0)
    found: Mapped[int] = mapped_column(default=0)
    message: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class SuggestionRow(Bounded, Table):
    """One that is withdrawn keeps its row, in case a rejection of it is still on its way."""

    __tablename__ = "suggestions"

    session_id: Mapped[str] = _session_key()
    id: Mapped[str] = mapped_column(primary_key=True)
    state: Mapped[str]  # open, rejected or withdrawn
    confidence: Mapped[float]
    reach_px: Mapped[float]  # a line this near to it covers it
    line: Mapped[Json]
    # For each point, the least setting of "fewer to more" that shows the stretch that ends there.
    boldness: Mapped[list[float] | None] = mapped_column(JSON(none_as_null=True))
    is_hint: Mapped[bool] = mapped_column(default=False, server_default=false())  # past the guess


class StageRow(Bounded, Table):
    """A part of what the session's last detection saw on its way."""

    __tablename__ = "stages"

    session_id: Mapped[str] = _session_key()
    id: Mapped[str] = mapped_column(primary_key=True)
    paths: Mapped[Json]  # by stage


class PersonRow(Table):
    __tablename__ = "people"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    folded_name: Mapped[str] = mapped_column(unique=True)
    password_hash: Mapped[str | None]  # None after a reset, or if they joined by single sign-on
    is_admin: Mapped[bool]
    is_disabled: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)


class IdentityRow(Table):
    """A person's account at an OpenID Connect provider. See identities.py."""

    __tablename__ = "identities"
    __table_args__ = (UniqueConstraint("issuer", "subject"),)

    person_id: Mapped[str] = mapped_column(
        ForeignKey("people.id", ondelete="CASCADE"), primary_key=True
    )
    issuer: Mapped[str]
    subject: Mapped[str]
    label: Mapped[str]  # its verified address or its name, which is shown and never looked up
    origin: Mapped[str]  # how it was admitted: rule, invitation or linked
    created_at: Mapped[datetime] = mapped_column(default=now)


class KeyRow(Table):
    """A sign-in, a token or a link. See keys.py."""

    __tablename__ = "keys"

    id: Mapped[str] = mapped_column(primary_key=True)
    digest: Mapped[str] = mapped_column(unique=True)
    kind: Mapped[str]
    # Whom it stands for; of an invitation, who made it.
    person_id: Mapped[str | None] = mapped_column(ForeignKey("people.id", ondelete="CASCADE"))
    label: Mapped[str]
    grants: Mapped[Json | None]  # what a link makes of the person who follows it
    created_at: Mapped[datetime] = mapped_column(default=now)
    expires_at: Mapped[datetime | None]


class SecretRow(Table):
    __tablename__ = "secrets"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[str]


class MemberRow(Table):
    __tablename__ = "members"

    session_id: Mapped[str] = _session_key()
    person_id: Mapped[str] = mapped_column(
        ForeignKey("people.id", ondelete="CASCADE"), primary_key=True
    )
    role: Mapped[str]


class ProjectMemberRow(Table):
    __tablename__ = "project_members"

    project_id: Mapped[str] = mapped_column(
        ForeignKey("projects.id", ondelete="CASCADE"), primary_key=True
    )
    person_id: Mapped[str] = mapped_column(
        ForeignKey("people.id", ondelete="CASCADE"), primary_key=True
    )
    role: Mapped[str]


class AreaRow(Bounded, Table):
    __tablename__ = "areas"

    session_id: Mapped[str] = _session_key()
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    status: Mapped[str]
    person: Mapped[str | None]  # by name
    touched_at: Mapped[datetime] = mapped_column(default=now)


class CommentRow(Table):
    __tablename__ = "comments"

    session_id: Mapped[str] = _session_key()
    id: Mapped[str] = mapped_column(primary_key=True)
    author: Mapped[str | None]
    text: Mapped[str]
    x: Mapped[float]
    y: Mapped[float]
    resolved_by: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
