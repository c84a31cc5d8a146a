"""Tell who sent a request: by the cookie of a sign-in, or by a bearer token."""

import hashlib
from datetime import timedelta
from urllib.parse import quote

import flask_login
from flask import Flask, Request, current_app, request, session
from flask.sessions import SecureCookieSessionInterface
from flask_wtf.csrf import generate_csrf, validate_csrf
from wtforms import ValidationError

from ..errors import BadCsrfToken
from ..settings import Settings
from ..store import keys
from ..store.database import Database
from ..store.roles import ALONE, Person

CSRF_HEADER = "X-CSRF-Token"


class _User(flask_login.UserMixin):  # type: ignore[misc]
    """Flask-Login's user. Its id is a sign-in's secret, so deleting that row ends the cookie."""

    def __init__(self, secret: str, person: Person | None = None) -> None:
        self.id, self.person = secret, person


class _Cookies(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure or super().get_cookie_secure(app)


def install(app: Flask, settings: Settings, database: Database) -> str:
    """Set up cookies and tokens. Return the team's id, which is the same on all its servers."""
    with database.writing() as transaction:
        secret = keys.cookie_secret(transaction)
    team_id = f"faintline-{hashlib.sha256(secret.encode()).hexdigest()[:8]}"
    app.session_interface = _Cookies()
    app.config.update(
        SECRET_KEY=secret,
        # One host can serve two teams, or two copies of one. A browser sends a cookie to every
        # port, and to every path below the cookie's own, so the names must differ.
        SESSION_COOKIE_NAME=team_id + quote(settings.path_prefix, safe=""),
        SESSION_COOKIE_PATH=settings.path_prefix or "/",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=(settings.url or "").startswith("https:"),
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=timedelta(days=settings.sign_in_days + 1),
        WTF_CSRF_TIME_LIMIT=None,  # a CSRF token lasts as long as its sign-in
    )

    def user(kind: str, secret: str) -> _User | None:
        with database.reading() as transaction:
            person = keys.holder(transaction, kind, secret)
        return _User(secret, person) if person else None

    def by_token(asked: Request) -> _User | None:
        given = asked.authorization
        return user(keys.TOKEN, given.token or "") if given and given.type == "bearer" else None

    manager = flask_login.LoginManager(app, add_context_processor=False)
    manager.session_protection = None  # Sign-ins must survive a change of IP address.
    manager.user_loader(lambda secret: user(keys.SIGN_IN, secret))
    manager.request_loader(by_token)
    return team_id


def is_a_team() -> bool:
    return hasattr(current_app, "login_manager")


def visitor() -> Person | None:
    """Return who sent the request, or None if they have not signed in."""
    return getattr(flask_login.current_user, "person", None) if is_a_team() else ALONE


def sign_in(secret: str) -> None:
    session.clear()
    session.permanent = True
    flask_login.login_user(_User(secret))


def sign_out() -> None:
    flask_login.logout_user()
    session.clear()


def csrf_token() -> str:
    return str(generate_csrf())


def check_csrf_token() -> None:
    """Raise BadCsrfToken unless the header has a valid token.

    Only the header is checked, because looking in the form would read a whole upload.
    """
    try:
        validate_csrf(request.headers.get(CSRF_HEADER))
    except ValidationError as error:
        raise BadCsrfToken(
            f"The {CSRF_HEADER} header is missing or out of date. GET /api/me gives its value. "
            "A script can use a token instead."
        ) from error
