"""The page shells. What they show comes from the API."""

from flask import Blueprint, render_template

from faintline.algorithms.imagery import sidecars

from .errors import NotFound
from .settings import MOST_UPLOAD_BYTES
from .store import records
from .store.database import Database


def routes(database: Database) -> Blueprint:
    pages = Blueprint("pages", __name__)

    @pages.get("/")
    def home() -> str:
        endings = [*sidecars.ENDINGS, *sidecars.UNUSED_ENDINGS]
        return render_template("home.html", sidecar_endings=endings, most_bytes=MOST_UPLOAD_BYTES)

    @pages.get("/sessions/<session_id>")
    def editor(session_id: str) -> str | tuple[str, int]:
        try:
            with database.reading() as transaction:
                session = records.session(transaction, session_id)
        except NotFound as error:
            return render_template("missing.html", message=str(error)), 404
        return render_template("editor.html", session=session)

    @pages.get("/healthz")
    def health() -> dict[str, str]:
        with database.reading() as transaction:
            transaction.connection()
        return {"status": "ok"}

    return pages
