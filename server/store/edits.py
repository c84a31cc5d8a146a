"""Commit edits: the log and the current state change together, or not at all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

from sqlalchemy import select

from faintline.algorithms.errors import NoGeoreference, Refused
from faintline.algorithms.network.actions import (
    Action,
    AddLine,
    AddLines,
    AddNetwork,
    Change,
    DeleteLines,
    DeleteStretch,
    DeleteVertices,
    Describe,
    InsertVertex,
    MoveVertex,
    Redraw,
    Retrace,
    Revert,
    Review,
    SetClasses,
    Vouch,
    changes,
)
from faintline.algorithms.network.classes import apply_class_widths
from faintline.algorithms.network.graph import Network
from faintline.algorithms.network.line import Stamp

from ..errors import Stale
from . import history, records, undo_stacks
from .database import Transaction
from .lines import StoredLines
from .marks import MarkEditor, Marking
from .tables import TIME_FORMAT, EditRow, Json, SessionRow, now


@dataclass(frozen=True)
class Edit:
    id: str
    name: str
    digest: str
    author: str | None
    # None for undo, redo and restore, which take their action from the log.
    action: Action | None = None
    of: str | None = None  # the id of the edit that an undo or a redo takes back; None for the last
    revision: int = 0  # the revision that a restore goes back to
    seen: int | None = None  # the revision that the person saw when they asked for a restore
    # The version of each named line, as the client saw it.
    versions: Mapping[str, int] = field(default_factory=dict)
    marking: Marking | None = None  # for an edit that changes marks, and no line


def commit(
    transaction: Transaction,
    session: SessionRow,
    edit: Edit,
    stored: StoredLines | None = None,
    allow: Callable[[str], object] = lambda action: None,
) -> Json:
    """Apply an edit once, however often it is sent, and return its outcome.

    `allow` is given the name of the action, or of the action that an undo takes back, and may
    raise.
    """
    if earlier := earlier_outcome(transaction, session, edit):
        return earlier
    revision, stored = session.revision + 1, stored or StoredLines(transaction, session)
    action, tops, about = edit.action, undo_stacks.Tops(undo=revision), edit.name
    taken_back = None
    if edit.name == "restore":
        if edit.seen not in (None, session.revision):
            raise Refused("Nothing was restored: there are new edits. Look at them, and try again.")
        action = history.revert_to(transaction, session, edit.revision, stored)
    elif action is None:
        taken_back, tops = undo_stacks.plan(transaction, session, edit.author, edit.name, edit.of)
        action = undo_stacks.revert_of(transaction, taken_back, stored)
        about = (taken_back.summary or {}).get("about", "")
    allow(about)
    stored.load(
        [c.line_id for c in action.changes] if isinstance(action, Revert) else edit.versions
    )
    _refuse_if_stale(transaction, session, edit, stored)
    before = stored.network
    after = action.apply(before)
    if not isinstance(action, Revert):
        joined, unit_px = (
            _lines_taking_class_width(action, before),
            partial(_unit_px, transaction, session),
        )
        renamed = action.renamed if isinstance(action, SetClasses) else {}
        after = apply_class_widths(before, after, joined, cache(unit_px), renamed)

    made = changes(before, after)
    marks = MarkEditor(transaction, session.id, edit.author)
    if edit.name == "restore":
        for entry in history.mark_changes_after(transaction, session.id, edit.revision):
            marks.rewind(entry)
    else:
        _update_marks(marks, edit, before, made, taken_back)
    incidental = {change.line_id for change in made if _is_incidental(change, edit, action)}
    stamp = Stamp(edit.author, edit.author and now().strftime(TIME_FORMAT))
    made = [c if c.line_id in incidental else _with_stamp(c, action, stamp) for c in made]
    if _checks_its_lines(action):
        made = [_as_checked(c) if c.line_id in edit.versions else c for c in made]
    stored.write(made, revision)
    session.revision, session.updated_at = revision, now()
    session.unchecked_since = session.unchecked_since or session.updated_at
    session.line_count += sum(bool(c.after) - bool(c.before) for c in made)
    entries = [_entry(c, stored.versions.get(c.line_id, 0), c.line_id in incidental) for c in made]
    logged = EditRow(
        session_id=session.id,
        revision=revision,
        id=edit.id,
        action=edit.name,
        author=edit.author,
        digest=edit.digest,
        changes=entries,
        marks=marks.log_entry(),
        summary=history.summary_of(entries) | {"about": about} | _place_of(edit.marking),
        undoes_next=tops.undo,
        redoes_next=tops.redo,
    )
    if after.classes != before.classes:
        logged.classes = {"before": session.classes, "after": [c.to_json() for c in after.classes]}
        session.classes = logged.classes["after"]
    transaction.add(logged)
    return history.outcome_of(logged)


def earlier_outcome(transaction: Transaction, session: SessionRow, edit: Edit) -> Json | None:
    """Return the edit's outcome if it has been committed before.

    Raises Refused if a different edit has the same id.
    """
    earlier = transaction.scalar(select(EditRow).filter_by(session_id=session.id, id=edit.id))
    if earlier and earlier.digest != edit.digest:
        raise Refused("Another edit has this id already. Give each edit a new UUID.")
    return history.outcome_of(earlier) if earlier else None


def _update_marks(
    marks: MarkEditor, edit: Edit, before: Network, made: list[Change], taken_back: EditRow | None
) -> None:
    marks.reopen_touched(made, taken_back.marks if taken_back else None)
    if taken_back and taken_back.marks:
        marks.revert(taken_back.marks)
    elif edit.marking:
        marks.apply(edit.marking)
    elif isinstance(edit.action, DeleteLines):
        marks.note_deleted(before[each].points for each in edit.action.line_ids)
    elif isinstance(edit.action, DeleteStretch):
        marks.note_deleted([edit.action.stretch(before)])


def _place_of(marking: Marking | None) -> Json:
    return {"box": list(marking.box)} if marking else {}


def _lines_taking_class_width(action: Action, before: Network) -> list[str]:
    """Return the ids of the lines that take their class's width. Imported widths are kept."""
    match action:
        case AddLine():
            return [action.line.id]
        case AddNetwork():
            return [line.id for line in action.lines]
        case AddLines():
            return [line.id for line in action.lines if not line.width]
        case Describe(labels={"class_name": name}, width_px=None):
            return [each for each in action.line_ids if before[each].class_name != name]
    return []


def _unit_px(transaction: Transaction, session: SessionRow) -> float:
    """Return the pixels per metre at the image's centre, or 1 if it is not georeferenced."""
    image = records.image(transaction, session.image_id)
    try:
        ground = records.georeference_of(image).surroundings(image.width / 2, image.height / 2)
    except NoGeoreference:
        return 1.0
    return 1 / (ground.metres_per_pixel or 1)


def _refuse_if_stale(
    transaction: Transaction, session: SessionRow, edit: Edit, stored: StoredLines
) -> None:
    for line_id, seen in edit.versions.items():
        # An unknown line passes here, and the action itself refuses it.
        version = stored.versions.get(line_id, seen)
        if since := history.last_deliberate_change(transaction, session.id, line_id, version, seen):
            who = f" by {since.author}" if since.author else ""
            if line_id not in stored.network:
                raise Stale(f"A line is not there any more: it was deleted{who}.")
            raise Stale(f"A line was changed{who} after you selected it. Look at it again.")


def _is_incidental(change: Change, edit: Edit, action: Action) -> bool:
    """Whether an edit changed a line only in passing, such as by adding a node to it.

    Such a change leaves the line's author as it is, and makes nobody's edit stale.
    """
    if isinstance(action, Revert):
        return change.line_id in action.incidental
    if isinstance(action, AddLine | Redraw) and action.joins and change.moves_an_end:
        return False
    is_named = change.line_id in edit.versions
    return isinstance(action, SetClasses) or (not is_named and change.only_adds_nodes)


def _with_stamp(change: Change, action: Action, stamp: Stamp) -> Change:
    """Return the change with the line's new author and time, which also clears its review."""
    line = change.after
    if line is None or isinstance(action, Revert | Review):
        return change
    if isinstance(action, AddLines) and line.stamp != Stamp():
        return change
    return change if line.stamp == stamp else replace(change, after=replace(line, stamp=stamp))


def _checks_its_lines(action: Action) -> bool:
    """Return whether an action shows that a person has looked at the lines that it names.

    Actions that people apply to a whole selection, such as smoothing or aligning, do not.
    """
    if isinstance(action, Review):
        return action.verdict == "approved"
    return isinstance(
        action,
        Redraw | Retrace | MoveVertex | InsertVertex | DeleteVertices | DeleteStretch | Vouch,
    )


def _as_checked(change: Change) -> Change:
    line = change.after
    return replace(change, after=replace(line, accepted_in_bulk=False)) if line else change


def _entry(change: Change, version: int, is_incidental: bool) -> Json:
    before, after = (line and line.to_json() for line in (change.before, change.after))
    entry = {"line_id": change.line_id, "version": version, "before": before, "after": after}
    return entry | {"is_incidental": True} if is_incidental else entry
