"""The type of the function that sends an event to everybody who watches a session."""

from collections.abc import Callable
from typing import Any

# Its arguments are the event's name and its data, which has the `session_id`.
Announce = Callable[[str, dict[str, Any]], None]
