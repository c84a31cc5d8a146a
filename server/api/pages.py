"""The page shells. What they show comes from the API."""

from flask import Blueprint, render_template

from faintline.algorithms.georeference import sidecars
from faintline.algorithms.imagery import formats

from ..access import gate, identity, passwords
from ..errors import NotFound
from ..settings import MAX_UPLOAD_BYTES, Settings
from ..store import keys, people, projects, records
from ..store.database import Database

_UPLOADS = {
    "sidecar_endings": [*sidecars.ENDINGS, *sidecars.UNUSED_ENDINGS],
    "image_endings": formats.ENDINGS,
    "max_bytes": MAX_UPLOAD_BYTES,
}


def routes(settings: Settings, database: Database) -> Blueprint:
    pages = Blueprint("pages", __name__)

    def signed_in(template: str, **context: object) -> str:
        csrf_token = identity.csrf_token() if settings.team else None
        return render_template(template, me=gate.person(), csrf_token=csrf_token, **context)

    @pages.errorhandler(NotFound)
    def missing(error: NotFound) -> tuple[str, int]:
        return render_template("missing.html", message=str(error)), 404

    @pages.get("/")
    def home() -> str:
        return signed_in("home.html", **_UPLOADS)

    @pages.get("/sessions/<session_id>")
    def editor(session_id: str) -> str:
        with database.reading() as transaction:
            return signed_in("editor.html", session=records.session(transaction, session_id))

    @pages.get("/projects/<project_id>")
    def project(project_id: str) -> str:
        with database.reading() as transaction:
            row = projects.project(transaction, project_id)
            return signed_in("project.html", project=row, **_UPLOADS)

    @pages.get("/healthz")
    def health() -> dict[str, str]:
        with database.reading() as transaction:
            transaction.connection()
        return {"status": "ok"}

    if not settings.team:
        return pages

    @pages.get("/sign-in")
    def sign_in() -> str:
        return render_template("sign-in.html")

    @pages.get("/join/<secret>")
    def join(secret: str) -> str:
        """Show a link's page. That does not use the link up, since mail programs open links too."""
        with database.reading() as transaction:
            link = keys.link(transaction, secret)
            name = link.kind == keys.RESET and people.person(transaction, link.person_id).name
        least = passwords.MIN_CHARACTERS
        return render_template("sign-in.html", link=secret, kind=link.kind, name=name, least=least)

    @pages.get("/account")
    def account() -> str:
        return signed_in("account.html", least=passwords.MIN_CHARACTERS)

    return pages
