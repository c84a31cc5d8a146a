"""What a person can set, and the server's limits.

Each field of Settings is a flag, and a variable FAINTLINE_<NAME>.
"""

import codecs
import ipaddress
import os
import re
from dataclasses import dataclass, field, fields
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from platformdirs import user_data_path

from .errors import CannotStart

MAX_UPLOAD_BYTES = 20 * 2**30
MAX_PROJECT_IMAGES = 20_000
MAX_INSTRUCTION_CHARACTERS = 20_000
MAX_LAYERS = 8  # per image
MAX_JSON_BYTES = 16 * 2**20
# This is well above the longest allowed line, so that a longer one still gets a halt that says why.
MAX_EVENT_BYTES = 64 * 2**20
MAX_NAME_CHARACTERS = 200
MAX_PERSON_CHARACTERS = 60  # of a person's name
MAX_RUNS_PER_SOCKET = 8
MAX_QUERIES = 16  # requests to connect or to seed that are being answered, from all clients
MAX_NETWORK_TASKS = 8  # large imports, exports and checks under way, from all clients
MAX_JOBS = 4  # running at once, in all sessions
MAX_WAITING_LEARNINGS = 64  # that people have asked for; all servers learn one at a time
MAX_WAITING_UNASKED = 8  # learnings; past that, a session is looked at again after its next edit
MAX_MODELS = 8  # per session or project
MAX_SUGGESTIONS = 20_000  # open suggestions per session; a job ends at this limit
MAX_STAGE_PATHS = 20_000  # in one answer
MAX_UPLOADS = 8  # on their way at once, from all clients
MAX_RUNS = 64  # at once, from all sockets
MAX_SOCKETS = 64  # the default of --sockets
MAX_RUNNING_FETCHES = 3  # images that are being fetched from the web at once
MAX_WAITING_FETCHES = 5000
MAX_SERVICE_REQUESTS = 16  # for layers, previews and estimates, from all clients
HTTP_THREADS = 64  # in addition to one for each socket


def _setting(
    default: Any, meaning: str, shown_as: str = "", within: Any = None, is_secret: bool = False
) -> Any:
    metadata = {"help": meaning, "metavar": shown_as, "within": within}
    return field(default=default, repr=not is_secret, metadata=metadata)


@dataclass(frozen=True)
class Settings:
    data: Path = _setting(
        user_data_path("faintline", appauthor=False), "Where images and lines are kept.", "DIR"
    )
    host: str = _setting("127.0.0.1", "The address to listen on: loopback, unless for a team.", "H")
    port: int = _setting(8642, "0 takes any free port.", "N", (0, 65535))
    model: Path | None = _setting(
        None, "A model from `faintline train`, in place of the shipped one.", "FILE"
    )
    learning_steps: int | None = _setting(
        None, "How many steps learning takes, in place of the usual number.", "N", (1, 10**6)
    )
    no_unasked_learning: bool = _setting(False, "Learn from people's lines only when they ask.")
    team: bool = _setting(False, "Ask for sign-in, so that a group can work over a network.")
    url: str | None = _setting(None, "The address that the team opens. It can have a path.", "URL")
    proxies: int = _setting(
        0, "How many proxies stand in front. Their X-Forwarded headers are trusted.", "N", (0, 10)
    )
    sign_in_days: float = _setting(14.0, "How long a sign-in lasts.", "N", (0.00001, 365))
    oidc_issuer: str | None = _setting(None, "An OpenID Connect provider, to sign in with.", "URL")
    oidc_client_id: str | None = _setting(None, "faintline's client id at the provider.", "ID")
    oidc_client_secret: str | None = _setting(
        None, "Its secret. Give it as a variable, or in a file.", "SECRET", is_secret=True
    )
    oidc_client_secret_file: Path | None = _setting(None, "A file with that secret.", "FILE")
    oidc_label: str = _setting("Continue with single sign-on", "The sign-on button's text.", "TEXT")
    oidc_scopes: str = _setting("openid profile email", "What to ask the provider for.", "TEXT")
    oidc_allow_emails: str | None = _setting(
        None, "Admit these verified addresses, and those of these domains.", "ADDRESS,..."
    )
    oidc_allow_groups: str | None = _setting(None, "Admit members of these groups.", "GROUP,...")
    oidc_groups_claim: str = _setting("groups", "The claim that lists a person's groups.", "NAME")
    oidc_allow_everybody: bool = _setting(False, "Admit everybody whom the provider signs in.")
    claim_minutes: float = _setting(
        30.0, "A claim on an area lapses after this long with no edit.", "N", (0.001, 100_000)
    )
    fetch_hosts: str | None = _setting(
        None, "Private hosts or networks that a team may fetch imagery from.", "HOST,..."
    )
    no_fetching: bool = _setting(False, "Fetch no imagery from the web.")
    database: str | None = _setting(
        None, "PostgreSQL, in place of SQLite in the data folder.", "URL"
    )
    redis: str | None = _setting(
        None, "For several servers: their messages and rate limits.", "URL"
    )
    dask: str | None = _setting(
        None, "A Dask scheduler, to prepare, detect and learn on.", "ADDRESS"
    )
    workers: int = _setting(
        min(os.cpu_count() or 1, 4),
        "Processes that track, and as many that prepare and detect.",
        "N",
        (1, 256),
    )
    sockets: int = _setting(
        MAX_SOCKETS, "How many can be open. Each editor has one.", "N", (1, 900)
    )
    idle_seconds: int = _setting(
        60, "A connection that sends nothing for this long is closed.", "N", (2, 3600)
    )
    log_level: str | None = _setting(
        None,
        "[default: info for a team, else warning]",
        within=["debug", "info", "warning", "error"],
    )
    no_browser: bool = _setting(False, "Do not open a browser.")

    def __post_init__(self) -> None:
        if self.database and not self.database.startswith(
            ("postgresql://", "postgres://", "postgresql+psycopg://")
        ):
            raise CannotStart("--database must be like postgresql://user:password@host/name.")
        try:
            urlsplit(self.database or "").port  # noqa: B018
        except ValueError as error:
            raise CannotStart(
                "--database has no proper host and port. Escape the password's signs."
            ) from error
        if self.url:
            object.__setattr__(self, "url", _normalise_url(self.url))

    def check_for_serving(self) -> None:
        if not self.team and not is_loopback(self.host):
            raise CannotStart(
                f"{self.host} is not a loopback address. With no accounts, faintline listens on "
                "this machine only. Add --team, or use 127.0.0.1 and an SSH tunnel."
            )
        if not self.team and (self.url or self.proxies):
            raise CannotStart("--url and --proxies are for a team. Add --team.")
        if self.redis and not (self.team and self.database):
            raise CannotStart("--redis is for a team's several servers. Add --team and --database.")
        self._check_sign_on()
        self.check_the_database()

    def _check_sign_on(self) -> None:
        given = [
            f"--{each.name.replace('_', '-')}"
            for each in fields(self)
            if each.name.startswith("oidc_") and getattr(self, each.name) != each.default
        ]
        if not given:
            return
        if not (self.team and self.oidc_issuer and self.oidc_client_id):
            raise CannotStart(
                f"{given[0]} is for single sign-on, which needs --team, --oidc-issuer and "
                "--oidc-client-id."
            )
        if not is_secure_url(self.oidc_issuer) or re.search(
            r"[?#]|/\.well-known/", self.oidc_issuer
        ):
            raise CannotStart(
                "--oidc-issuer must be like https://id.example.org/realms/staff, without "
                "/.well-known/openid-configuration. Only a loopback address may have http."
            )
        for each in split_list(self.oidc_allow_emails):
            if not re.fullmatch(r"([^\s@*]*@)?[\w-]+(\.[\w-]+)*", each):
                raise CannotStart(
                    f"--oidc-allow-emails has {each!r}. Give addresses and domains with commas "
                    "between them, such as ann@example.org,example.com."
                )
        if self.oidc_client_secret and self.oidc_client_secret_file:
            raise CannotStart("Give --oidc-client-secret or --oidc-client-secret-file, not both.")
        self.read_oidc_secret()

    def read_oidc_secret(self) -> str | None:
        """Return the client's secret, if it has one. Raise CannotStart if its file has none."""
        if self.oidc_client_secret_file is None:
            return self.oidc_client_secret
        # The messages leave out the path, in case the secret itself was given as that.
        try:
            content = self.oidc_client_secret_file.read_bytes()
        except OSError as error:
            cause = error.strerror
            raise CannotStart(f"--oidc-client-secret-file cannot be read: {cause}.") from None
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        secret = content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace").strip()
        if not (secret and secret.isprintable()):
            raise CannotStart("--oidc-client-secret-file must have the secret alone, on one line.")
        return secret

    def check_the_database(self) -> None:
        """Raise CannotStart if `database` does not match what the data folder holds.

        With the wrong database, the folder's work would seem to be gone.
        """
        if self.database and self.database_file.exists():
            raise CannotStart(
                f"{self.data} has a SQLite database. Leave out --database, or move that first "
                "with `faintline move`."
            )
        is_elsewhere = self.moved_file.exists() or (self.data / "images").exists()
        if not self.database and is_elsewhere and not self.database_file.exists():
            raise CannotStart(
                f"{self.data} has no SQLite database for its work. Give its --database."
            )

    @property
    def path_prefix(self) -> str:
        """The path of `url`, such as "/lines". It is empty at the root of a host."""
        return urlsplit(self.url or "").path

    @property
    def origin(self) -> str:
        """`url` without its path, as a browser sends it in the Origin header."""
        return (self.url or "").removesuffix(self.path_prefix)

    @property
    def claim_patience(self) -> timedelta:
        """How long a claim lasts with no edit. Outside a team, claims do not lapse."""
        return timedelta(minutes=self.claim_minutes) if self.team else timedelta(days=36_500)

    @property
    def database_file(self) -> Path:
        return self.data / "faintline.sqlite"

    @property
    def moved_file(self) -> Path:
        return self.data / "faintline.sqlite.moved"

    @property
    def database_url(self) -> str:
        if self.database:
            return self.database
        # These two characters mean something in a URL, and may be in a folder's name, so they are
        # escaped.
        path = str(self.database_file).replace("%", "%25").replace("?", "%3F")
        return f"sqlite:///{path}"

    def link_to(self, secret: str, otherwise_at: str) -> str:
        return f"{self.url or otherwise_at.rstrip('/')}/join/{secret}"


def split_list(text: str | None) -> list[str]:
    """Return the entries of a setting that has commas between them."""
    return [entry.strip() for entry in (text or "").split(",") if entry.strip()]


def is_secure_url(url: str) -> bool:
    """Return whether a secret may be sent to this address: over TLS, or within this machine."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    if not parts.hostname or "@" in parts.netloc:
        return False
    return parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname))


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _normalise_url(url: str) -> str:
    """Return `url` as a browser writes it, with no slash at the end."""
    problem = CannotStart(
        f"--url must be like https://lines.example.org or https://example.org/lines, not {url}."
    )
    try:
        parts = urlsplit(url.strip())
        usual_port = {"http": 80, "https": 443}[parts.scheme]
        place = parts.netloc.removesuffix(f":{usual_port}") if parts.port else parts.netloc
    except (KeyError, ValueError) as error:
        raise problem from error
    if not parts.hostname or parts.query or parts.fragment or parts.username:
        raise problem
    names = [name for name in parts.path.split("/") if name]
    for name in names:
        # Browsers and proxies escape other characters in different ways, and resolve dots.
        if name in (".", "..") or not re.fullmatch(r"[A-Za-z0-9._~@+-]+", name):
            raise CannotStart(
                f"The path of --url cannot have {name!r} in it. Between its slashes, use names "
                "of ASCII letters, digits and the signs - . _ ~ @ +."
            )
    return "/".join([f"{parts.scheme}://{place.lower()}", *names])
