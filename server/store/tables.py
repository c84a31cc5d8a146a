"""The schema. A change here needs a migration in migrations/versions."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from enum import StrEnum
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
    """Return the time in UTC, with no time zone, because SQLite would not keep one."""
    return datetime.now(UTC).replace(tzinfo=None)


def _flag() -> Mapped[bool]:
    return mapped_column(default=False, server_default=false())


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
    # for a layer, the id of the image whose grid it is on
    layer_of: Mapped[str | None] = mapped_column(index=True)
    # only for a file that is opened in place
    fingerprint: Mapped[str | None] = mapped_column(index=True)
    status: Mapped[str]  # preparing, ready or failed
    message: Mapped[str | None]  # why it failed
    notice: Mapped[str | None]  # shown until somebody dismisses it
    width: Mapped[int]
    height: Mapped[int]
    georeference: Mapped[Json]
    appearance: Mapped[Json | None]  # set once the image is ready
    # The image's corners as longitude and latitude. They are set when it joins a project.
    footprint: Mapped[list[list[float]] | None] = mapped_column(JSON(none_as_null=True))
    owner_id: Mapped[str | None]  # the person who uploaded it
    deleted_at: Mapped[datetime | None]  # while it is in the bin
    # The image's own id while it is an entry of the bin. A deleted image that is kept only because
    # deleted sessions need it has None.
    bin_entry_id: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)

    @property
    def is_in_place(self) -> bool:
        """Whether the image's file lies outside the data folder.

        This does not test for an absolute path, because a restored backup can have paths of another
        operating system.
        """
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
    lengths: Mapped[Json | None]  # cached by totals.py
    deleted_at: Mapped[datetime | None]  # while it is in the bin
    # The id of what was deleted to put it in the bin: its own, its image's or its project's.
    bin_entry_id: Mapped[str | None] = mapped_column(index=True)
    created_at: Mapped[datetime] = mapped_column(default=now)
    updated_at: Mapped[datetime] = mapped_column(default=now)
    traced_on: Mapped[Json | None]  # the layer and the bands that a person last traced on
    # The time of the first change that has not yet been checked for something to learn.
    unchecked_since: Mapped[datetime | None] = mapped_column(index=True)


class ProjectRow(Table):
    __tablename__ = "projects"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    instructions: Mapped[str]
    classes: Mapped[list[Json]] = mapped_column(default=list)  # each of its sessions has these too
    deleted_at: Mapped[datetime | None]  # while it is in the bin
    created_at: Mapped[datetime] = mapped_column(default=now)


class JobState:
    """The columns that every kind of job has. See jobs/lifecycle.py."""

    id: Mapped[str] = mapped_column(primary_key=True)
    # waiting, running, done, cancelled, interrupted or failed
    status: Mapped[str] = mapped_column(default="running")
    progress: Mapped[float] = mapped_column(default=0.0)
    message: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class ProjectJobRow(JobState, Table):
    __tablename__ = "project_jobs"

    project_id: Mapped[str] = mapped_column(
        ForeignKey("projects.id", ondelete="CASCADE"), index=True
    )
    kind: Mapped[str]
    found: Mapped[int] = mapped_column(default=0)
    since: Mapped[datetime]  # images that were searched after this time are skipped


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
    report: Mapped[str | None]  # the result of the model's trial; None for an upload
    held_back: Mapped[Json] = mapped_column(default=dict)  # Only release 9c1d2d7 used this.
    taught: Mapped[Json | None]  # the revision that it has learned of each session, by their ids
    previous_id: Mapped[str | None]  # the model that was in use when it was added
    is_used: Mapped[bool] = mapped_column(default=False)
    is_unasked: Mapped[bool] = _flag()  # The server learned it by itself.
    is_chosen: Mapped[bool] = _flag()  # A person has at some time chosen it from the list.
    content: Mapped[bytes] = mapped_column(deferred=True)


class LearningJobRow(JobState, Owned, Table):
    __tablename__ = "learning_jobs"

    shown: Mapped[Json | None]  # the layer and the bands that were asked for
    seconds_left: Mapped[float | None]
    is_unasked: Mapped[bool] = _flag()
    is_overruled: Mapped[bool] = _flag()  # A person has chosen a model since the job was added.


class LearningStateRow(Owned, Table):
    """What decides whether a session or a project learns unasked."""

    __tablename__ = "learning_states"

    is_on: Mapped[bool]
    seen: Mapped[Json]  # by session: the `revision` and the finished `area` that are not new
    paused_until: Mapped[datetime | None]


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
    """A line as it is now. A deleted line keeps its row, so that undo restores its position."""

    __tablename__ = "lines"
    __table_args__ = (Index(None, "session_id", "cell"),)

    session_id: Mapped[str] = _session_key()
    id: Mapped[str] = mapped_column(primary_key=True)
    first_revision: Mapped[int]
    position: Mapped[int]  # its order among the lines that the same revision added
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
    author: Mapped[str | None]  # a person's name; None on a server with no accounts
    digest: Mapped[str]  # a hash of the request, to tell a repeat from a reused id
    changes: Mapped[list[Json]]  # line_id, before, after, the version before, is_incidental
    summary: Mapped[Json | None]  # of the changes, so that the history need not read them
    classes: Mapped[Json | None]  # before and after, if they changed
    marks: Mapped[Json | None]  # the marks added and removed, if any
    # The revisions that the author's next undo and next redo would take back.
    undoes_next: Mapped[int | None]
    redoes_next: Mapped[int | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class MarkRow(Bounded, Table):
    """Swept ground, a dead end or a deleted line. See marks.py."""

    __tablename__ = "marks"
    __table_args__ = (Index(None, "session_id", "kind"),)

    session_id: Mapped[str] = _session_key()
    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]  # swept, dead_end or deleted
    points: Mapped[list[list[float]]] = mapped_column(JSON)
    author: Mapped[str | None]


class JobRow(JobState, Table):
    __tablename__ = "jobs"

    session_id: Mapped[str] = mapped_column(
        ForeignKey("sessions.id", ondelete="CASCADE"), index=True
    )
    kind: Mapped[str]  # extract, vectorize, detect, link or grow
    box: Mapped[list[float]] = mapped_column(JSON)
    # the lines to grow from
    line_ids: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    setting: Mapped[Json | None]  # its layer, bands and model, and a finished Find roads' scale
    found: Mapped[int] = mapped_column(default=0)


class SuggestionRow(Bounded, Table):
    """A line that a job found. A withdrawn one keeps its row, in case a rejection is on its way."""

    __tablename__ = "suggestions"

    session_id: Mapped[str] = _session_key()
    id: Mapped[str] = mapped_column(primary_key=True)
    state: Mapped[str]  # open, rejected or withdrawn
    confidence: Mapped[float]
    reach_px: Mapped[float]  # an accepted line within this distance covers the suggestion
    line: Mapped[Json]
    # For each point, the lowest setting of "fewer to more" that shows the segment that ends there.
    boldness: Mapped[list[float] | None] = mapped_column(JSON(none_as_null=True))
    # A hint is more doubtful than the search's guessed boldness allows.
    is_hint: Mapped[bool] = mapped_column(default=False, server_default=false())


class StageRow(Bounded, Table):
    """Some intermediate results of the session's last detection, for the map to show."""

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


class Origin(StrEnum):
    """How an account at the provider came to be a person's."""

    RULE = "rule"  # A rule admitted them, and one must do so at each sign-in.
    INVITATION = "invitation"
    LINKED = "linked"  # They linked it with their password, or with a reset's link.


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
    origin: Mapped[str]  # an Origin
    created_at: Mapped[datetime] = mapped_column(default=now)


class KeyRow(Table):
    """A sign-in, a token or a link. See keys.py."""

    __tablename__ = "keys"

    id: Mapped[str] = mapped_column(primary_key=True)
    digest: Mapped[str] = mapped_column(unique=True)
    kind: Mapped[str]
    # The person whom the key signs in or, for an invitation, the person who made it.
    person_id: Mapped[str | None] = mapped_column(ForeignKey("people.id", ondelete="CASCADE"))
    label: Mapped[str]
    grants: Mapped[Json | None]  # what a link gives the person who follows it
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
    person: Mapped[str | None]  # the name of the person who claimed it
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
