"""Store what a search finds as suggestions, and tell the session's watchers."""

from collections.abc import Sequence

from faintline.algorithms import Detected
from faintline.algorithms.detection.novelty import REACH_PX
from faintline.algorithms.detection.overlaps import Known
from faintline.algorithms.detection.results import Findings
from faintline.algorithms.geometry import Box, widened

from ..errors import Busy
from ..settings import MAX_SUGGESTIONS
from ..store import lines, records, suggestions
from ..store.database import Database
from ..store.tables import JobRow
from ..system.announcements import Announce
from .lifecycle import RunningJob
from .offers import network_offers, new_lines

_NOTHING_NEW = "All that it is sure of has been accepted, rejected or deleted already."
_NOTHING = "It found no line. Try other bands, or a wider area, or trace one by a click."
_FULL = f"The session has {MAX_SUGGESTIONS:,} suggestions. Review or clear some, and run it again."


class FindingsWriter:
    """Takes the findings of one search, in their order."""

    def __init__(
        self, database: Database, job: RunningJob[JobRow], box: Box, announce: Announce
    ) -> None:
        self._database, self._job, self._box, self._announce = database, job, box, announce
        self._session_id = job.row.session_id
        self._has_lines = False
        self._advice: str | None = None
        # The session's lines are read again only when its revision has changed.
        self._revision, self._accepted = 0, Known([])

    def write(self, findings: Findings) -> None:
        """Commit the new lines together with the job's progress.

        Raises Stopped if the job has been cancelled, and Busy if the session has no more room.
        """
        # The old suggestions stay until there is something to put in their place.
        replaces = not self._has_lines and (bool(findings.lines) or findings.progress >= 1)
        self._has_lines |= bool(findings.lines)
        self._advice = findings.advice or self._advice
        new = self._new_parts(findings.lines) if findings.lines else []
        network = network_offers(new, findings.setting.boldness) if findings.setting else None
        with self._job.changing() as (transaction, row):
            offering = suggestions.Offering(transaction, self._session_id)
            if replaces and row.kind != "grow":
                offering.withdraw_within(self._box, new)
            if network is None:
                offering.add_lines(new, row.kind)
            else:
                offering.add_network(network, row.kind)
            if findings.setting and row.kind == "extract":
                row.setting = {**(row.setting or {}), "roads": findings.setting.as_json()}
            suggestions.keep_stages(transaction, self._session_id, findings.stages)
            row.progress, row.found = findings.progress, row.found + offering.found
            change = offering.change()
        if change["added"] or change["removed"] or "hints" in change:
            self._announce("suggestions", change)
        if findings.preview:
            about = {"session_id": self._session_id, "job_id": row.id}
            self._announce("provisional", about | {"lines": [e.tolist() for e in findings.preview]})
        if offering.is_full:
            raise Busy(_FULL)

    def message(self) -> str | None:
        """Return what to tell the person once the search has finished, if anything."""
        if self._advice or self._job.row.found:
            return self._advice
        return _NOTHING_NEW if self._has_lines else _NOTHING

    def _new_parts(self, found: Sequence[Detected]) -> list[Detected]:
        """Return the parts of these lines that are neither accepted, rejected nor deleted."""
        with self._database.reading() as transaction:
            around = widened(self._box, REACH_PX)
            dismissed = Known(suggestions.dismissed_within(transaction, self._session_id, around))
            revision = records.session(transaction, self._session_id).revision
            if revision != self._revision:
                accepted = lines.current(transaction, self._session_id)
                self._revision, self._accepted = revision, Known(e["points"] for e in accepted)
        return new_lines(new_lines(found, self._accepted), dismissed)
