"""Clients of the releases know no waiting job, and ask until the status is not `running`."""

import pytest

from faintline.server.api.learning import _as_json
from faintline.server.store.tables import LearningJobRow


@pytest.mark.parametrize(
    ("stored", "given"),
    [("waiting", ("running", True)), ("running", ("running", False)), ("done", ("done", False))],
)
def test_a_waiting_learning_job_is_given_as_running(stored, given):
    job = _as_json(LearningJobRow(status=stored))
    assert (job["status"], job["is_waiting"]) == given
