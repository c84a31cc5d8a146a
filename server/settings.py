"""What a person can set, and the server's limits."""

import ipaddress
import os
from dataclasses import dataclass
from pathlib import Path

DEFAULT_PORT = 8642

MOST_UPLOAD_BYTES = 20 * 2**30
MOST_UPLOAD_FILES = 32
MOST_JSON_BYTES = 16 * 2**20
MOST_EVENT_BYTES = 64 * 2**20  # well past the longest line, so that a longer one still gets a halt
MOST_NAME_CHARACTERS = 200
MOST_RUNS_PER_SOCKET = 8
MOST_ERRANDS = 16  # requests to connect or to seed that are being answered, from all clients
MOST_CHORES = 8  # large imports, exports and checks under way, from all clients
MOST_JOBS = 4  # running at once, in all sessions
MOST_SUGGESTIONS = 20_000  # open ones in a session, past which a job ends
MOST_STAGE_PATHS = 20_000  # in one answer
MOST_SOCKETS = 64
THREADS = MOST_SOCKETS + 32  # each open socket holds a thread, and HTTP needs the rest
WORKER_PROCESSES = min(os.cpu_count() or 1, 4)  # for tracking, and as many for preparing and jobs


@dataclass(frozen=True)
class Settings:
    data: Path
    host: str = "127.0.0.1"
    port: int = DEFAULT_PORT
    model: Path | None = None  # in place of the shipped one

    @property
    def database_file(self) -> Path:
        return self.data / "faintline.sqlite"

    @property
    def database_url(self) -> str:
        # Escaped, since these two characters mean something in a URL and may be in a folder's name.
        path = str(self.database_file).replace("%", "%25").replace("?", "%3F")
        return f"sqlite:///{path}"


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
