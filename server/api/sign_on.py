"""Single sign-on: sign in with a provider's account, and link or unlink one.

A sign-in that is under way is kept in the browser's signed cookie. So only the browser that began
it can finish it, and any of a team's servers can take the provider's answer.
"""

import logging
import re
import time
from collections.abc import Callable

from apiflask import APIBlueprint, Schema, fields
from flask import g, redirect, request, session, url_for
from werkzeug.wrappers import Response

from faintline.algorithms.errors import FaintlineError, Refused

from ..access import gate, identity, oidc, oidc_claims
from ..access.guard import SIGN_ON_CALLBACK
from ..access.rate_limits import SignInLimits
from ..errors import NotFound, ProviderFailed, SignedOut
from ..settings import Settings
from ..store import identities, keys, people
from ..store.database import Database
from ..store.tables import Json
from .accounts import check_password, end_other_sign_ins, start_sign_in
from .schemas import description

log = logging.getLogger(__name__)

ATTEMPT_MINUTES = 30  # how long a person may take at the provider
MAX_ATTEMPTS = 4  # under way in one browser; a cookie holds 4 KB

_ATTEMPTS, _PROBLEM = "sign_on_attempts", "sign_on_problem"  # keys in the cookie
_LOCAL_PATH = re.compile(r"(/[\w-]{1,64}){1,3}", re.ASCII)


class SignOn(Schema):
    next = fields.String(metadata=description("The path of the page to end on."))
    link = fields.String(metadata=description("The last part of a one-time link to follow."))


class PresentPassword(Schema):
    password = fields.String(required=True)


class ProviderPage(Schema):
    url = fields.String(metadata=description("The provider's page. Open it with the same cookie."))


def routes(
    settings: Settings, database: Database, limits: SignInLimits, recheck: Callable[[], None]
) -> APIBlueprint:
    api = APIBlueprint("sign_on", __name__)
    provider = oidc.Provider(settings)

    @api.app_context_processor
    def describe_provider() -> Json:
        return {
            "sign_on_label": settings.oidc_label,
            "take_sign_on_problem": lambda: session.pop(_PROBLEM, None),
        }

    def redirect_uri() -> str:
        return (settings.url or request.url_root.rstrip("/")) + SIGN_ON_CALLBACK

    def begin(**purpose: str | None) -> Json:
        challenge = oidc.new_challenge()
        try:
            url = provider.authorization_url(redirect_uri(), challenge)
        except ProviderFailed as error:
            _log_failure(error)
            raise
        attempt = {"challenge": challenge, "began": time.time(), **purpose}
        session[_ATTEMPTS] = [*session.get(_ATTEMPTS, []), attempt][-MAX_ATTEMPTS:]
        return {"url": url}

    @api.post("/api/sign-on")
    @api.input(SignOn, arg_name="given")
    @api.output(ProviderPage)
    def start(given: Json) -> Json:
        """Begin to sign in, or to follow a one-time link, with the provider's account."""
        limits.count_sign_on_step(request.remote_addr or "")
        if "link" in given:
            with database.reading() as transaction:
                keys.link(transaction, given["link"])
        page = given.get("next", "")
        return begin(next=page if _LOCAL_PATH.fullmatch(page) else None, link=given.get("link"))

    @api.post("/api/me/identity")
    @api.input(PresentPassword, arg_name="given")
    @api.output(ProviderPage)
    def start_linking(given: Json) -> Json:
        """Begin to link the caller's account at the provider."""
        limits.count_sign_on_step(request.remote_addr or "")
        check_password(database, limits, given["password"])
        return begin(sign_in_id=gate.person().key_id)

    @api.get(SIGN_ON_CALLBACK)
    @api.doc(hide=True)
    def finish() -> Response:
        """Take the provider's answer. A failure is shown on the page where the person began."""
        attempt = _take_attempt(request.args.get("state"))
        if not attempt and identity.visitor():  # They went back, or finished in another tab.
            return redirect(url_for("pages.home"))
        try:
            limits.count_sign_on_step(request.remote_addr or "")
            if time.time() - attempt.get("began", 0) > 60 * ATTEMPT_MINUTES:
                raise SignedOut(
                    f"This sign-in was not begun in this browser in the last {ATTEMPT_MINUTES} "
                    "minutes. Try again, with cookies allowed."
                )
            claims = provider.fetch_claims(redirect_uri(), attempt["challenge"], request.args)
            return redirect((link if "sign_in_id" in attempt else sign_in)(attempt, claims))
        except FaintlineError as error:
            _log_failure(error)
            session[_PROBLEM] = str(error)
            return redirect(_page_to_retry_on(attempt, error))

    def sign_in(attempt: Json, claims: Json) -> str:
        account = oidc_claims.read_account(claims)
        objection = oidc_claims.find_objection(settings, claims)
        with database.writing() as transaction:
            person = identities.sign_in(transaction, account, objection, attempt["link"])
            secret = start_sign_in(transaction, settings, person)
        identity.sign_in(secret)
        g.name_tried = person.name
        log.info("%r signed in as subject %r of the provider", person.name, account.subject)
        return request.script_root + (attempt["next"] or "/")

    def link(attempt: Json, claims: Json) -> str:
        account, sign_in_id = oidc_claims.read_account(claims), attempt["sign_in_id"]
        with database.writing() as transaction:
            me = keys.holders(transaction, [sign_in_id]).get(sign_in_id)
            if me is None:
                raise SignedOut("Your sign-in has ended, so nothing was linked.")
            identities.link(transaction, people.person(transaction, me.id), account)
        log.info("%r linked subject %r of the provider", me.name, account.subject)
        return url_for("pages.account")

    @api.post("/api/me/identity/unlink")
    @api.input(PresentPassword, arg_name="given")
    @api.output({}, 204)
    def unlink(given: Json) -> None:
        """Unlink the caller's account at the provider. Their other sign-ins end."""
        checked = check_password(database, limits, given["password"])
        with database.writing() as transaction:
            if people.person(transaction, gate.person().id).password_hash != checked:
                raise Refused("Your password has just been changed or reset, so the link stays.")
            if not identities.unlink(transaction, gate.person().id):
                raise NotFound("You have linked no account.")
            end_other_sign_ins(transaction)
        recheck()

    @api.delete("/api/people/<person_id>/identity")
    @api.output({}, 204)
    def unlink_person(person_id: str) -> None:
        """Unlink somebody else's account at the provider. Their sign-ins end."""
        if person_id == gate.person().id:
            raise Refused("Unlink your own account with your password, so that you keep a way in.")
        with database.writing() as transaction:
            if not identities.unlink(transaction, person_id):
                raise NotFound("This person has no account at the provider.")
            keys.revoke(transaction, person_id=person_id, kind=keys.SIGN_IN)
        recheck()

    return api


def _take_attempt(state: str | None) -> Json:
    """Remove the attempt with this state from the cookie, and return it. It is empty if unknown."""
    attempts: list[Json] = session.get(_ATTEMPTS, [])
    for attempt in attempts:
        if attempt["challenge"]["state"] == state:
            session[_ATTEMPTS] = [other for other in attempts if other is not attempt]
            return attempt
    return {}


def _page_to_retry_on(attempt: Json, error: FaintlineError) -> str:
    if "sign_in_id" in attempt:
        return url_for("pages.account")
    if attempt.get("link") and not isinstance(error, NotFound):
        return url_for("pages.join", secret=attempt["link"])
    return url_for("pages.sign_in", next=attempt.get("next"))


def _log_failure(error: FaintlineError) -> None:
    level = logging.WARNING if isinstance(error, ProviderFailed) else logging.INFO
    # A network error names the host and the cause, and has no header or body in it.
    cause = f" ({error.__cause__!r})" if isinstance(error.__cause__, OSError) else ""
    log.log(level, "Single sign-on from %r failed: %r%s", request.remote_addr, str(error), cause)
