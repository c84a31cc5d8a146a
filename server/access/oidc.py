"""Talk to an OpenID Connect provider: the authorization code flow, with PKCE, state and nonce.

Nothing about the provider is cached. Sign-ins are rare, so each one reads the provider's
description and keys anew. A new key then works at once, a withdrawn key stops working at once, and
a provider that is down is noticed before a person is sent there.

This module needs the extra `oidc`.
"""

import io
import secrets
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import requests
import urllib3
from authlib.integrations.base_client import OAuthError
from authlib.integrations.requests_client import OAuth2Session
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from ..errors import Busy, Forbidden, ProviderFailed
from ..settings import Settings, is_secure_url
from ..store.tables import Json

TIMEOUT_SECONDS = 10  # for all the requests of one step of a sign-in
MAX_ANSWER_BYTES = 2**20
MAX_WAITING = 16  # steps that wait for the provider at once; each holds one of the server's threads
MAX_SUBJECT_CHARACTERS = 255  # OpenID Connect Core 1.0, section 2
CLOCK_SKEW_SECONDS = 120

# Only algorithms with a public key. "none" and the HS family would not prove who signed.
_ALGORITHMS = [
    *(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)),
    "EdDSA",
    "Ed25519",
]
_SECRET_METHODS = "client_secret_basic", "client_secret_post"
_CLIENT_ERRORS = "invalid_client", "unauthorized_client"
_MAX_QUOTED_CHARACTERS = 200


def new_challenge() -> dict[str, str]:
    """Return the random values that tie the provider's answer to one sign-in in one browser."""
    return {name: secrets.token_urlsafe(32) for name in ("state", "nonce", "code_verifier")}


class Provider:
    """The provider that the settings name. Making one sends no request.

    Both public methods raise ProviderFailed if the provider is away or answers wrongly, and Busy
    if too many sign-ins are waiting for it.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._waiting = threading.Semaphore(MAX_WAITING)

    def authorization_url(self, redirect_uri: str, challenge: Mapping[str, str]) -> str:
        """Return the address at which a person signs in with the provider.

        Args:
            redirect_uri: Where the provider sends the person back to.
            challenge: From `new_challenge`.
        """
        with self._client(redirect_uri) as client:
            endpoint = self._discover(client)["authorization_endpoint"]
            scopes = self._settings.oidc_scopes.replace(",", " ").split()
            scope = " ".join(dict.fromkeys(["openid", *scopes]))
            return str(client.create_authorization_url(endpoint, scope=scope, **challenge)[0])

    def fetch_claims(
        self, redirect_uri: str, challenge: Mapping[str, str], answer: Mapping[str, str]
    ) -> Json:
        """Exchange the provider's code for what it says of the person.

        Args:
            redirect_uri: As it was given to `authorization_url`.
            challenge: Likewise. The caller has found it by the answer's `state`.
            answer: The query with which the provider sent the person back.

        Returns:
            The claims of the verified ID token, over those of the UserInfo endpoint.

        Raises:
            Forbidden: The provider, or the person there, declined.
        """
        if "error" in answer:
            reason = _shorten(answer.get("error_description") or answer["error"])
            raise Forbidden(f"The provider did not sign you in. It says: {reason}")
        if not answer.get("code"):
            raise _wrong_answer("it has no code")
        with self._client(redirect_uri) as client:
            metadata = self._discover(client)
            if answer.get("iss", metadata["issuer"]) != metadata["issuer"]:  # RFC 9207
                raise _wrong_answer("it comes from another issuer")
            token = self._fetch_token(client, metadata, answer["code"], challenge["code_verifier"])
            claims = self._verify_id_token(client, metadata, token, challenge["nonce"])
            details = _fetch_userinfo(client, metadata, token, claims["sub"])
        # An address counts as verified only if the same source says both.
        if "email" in claims and claims["email"] != details.get("email"):
            details.pop("email_verified", None)
        if "email" not in claims:
            claims.pop("email_verified", None)
        return details | claims

    @contextmanager
    def _client(self, redirect_uri: str) -> Iterator["_Client"]:
        if not self._waiting.acquire(blocking=False):
            raise Busy("Many sign-ins are waiting for the provider. Try again in a moment.")
        try:
            with _Client(self._settings.oidc_client_id, redirect_uri) as client:
                yield client
        finally:
            self._waiting.release()

    def _discover(self, client: "_Client") -> Json:
        issuer = (self._settings.oidc_issuer or "").rstrip("/")
        answer = client.get(f"{issuer}/.well-known/openid-configuration")
        metadata = _read_object(answer, "its description")
        if str(metadata.get("issuer")).rstrip("/") != issuer:
            stated = _shorten(metadata.get("issuer"))
            raise _wrong_answer(f"it calls itself {stated}, and --oidc-issuer is {issuer}")
        optional = ["userinfo_endpoint"] if metadata.get("userinfo_endpoint") else []
        for name in ("authorization_endpoint", "token_endpoint", "jwks_uri", *optional):
            if not is_secure_url(str(metadata.get(name))):
                raise _wrong_answer(f"its description has no https address for {name}")
        return metadata

    def _fetch_token(self, client: "_Client", metadata: Json, code: str, verifier: str) -> Json:
        """Try each way to send the secret, since a provider may accept only one for a client."""
        client_id, secret = self._settings.oidc_client_id, self._settings.read_oidc_secret()
        offered = str(metadata.get("token_endpoint_auth_methods_supported"))
        methods = [each for each in _SECRET_METHODS if each in offered] or _SECRET_METHODS
        for method in methods if secret else ["none"]:
            # RFC 6749, section 2.3.1, has both escaped in the header. Authlib leaves that out.
            is_escaped = method == "client_secret_basic"
            client.client_id, client.client_secret = (
                quote(each or "", safe="") if is_escaped else each for each in (client_id, secret)
            )
            try:
                token = client.fetch_token(
                    metadata["token_endpoint"],
                    grant_type="authorization_code",
                    auth=client.client_auth(method),
                    code=code,
                    code_verifier=verifier,
                )
            except OAuthError as error:
                # Its description is left out, because it could repeat the secret.
                if error.error not in _CLIENT_ERRORS:
                    raise _wrong_answer(f"it refused its code ({_shorten(error.error)})") from error
            except (requests.HTTPError, ValueError, TypeError, RecursionError) as error:
                raise _wrong_answer("its token endpoint gave no token") from error
            else:
                return dict(token)
        raise ProviderFailed(
            "The provider does not accept faintline's client id or secret. Tell an administrator."
        )

    def _verify_id_token(self, client: "_Client", metadata: Json, token: Json, nonce: str) -> Json:
        if not isinstance(token.get("id_token"), str):
            raise _wrong_answer("it has no ID token")
        keys: Any = _read_object(client.get(metadata["jwks_uri"]), "its keys")
        client_id = self._settings.oidc_client_id
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        expected = {"iss": {"value": metadata["issuer"]}, "aud": {"value": client_id}}
        sent = {"nonce": nonce, "client_id": client_id, "access_token": token.get("access_token")}
        try:
            signed = jwt.decode(token["id_token"], KeySet.import_key_set(keys), registry=registry)
            claims = CodeIDToken(signed.claims, signed.header, expected, sent)
            claims.validate(leeway=CLOCK_SKEW_SECONDS)
        except JoseError as error:
            cause = _shorten(error).rstrip(": ")
            raise _wrong_answer(f"its ID token is not valid ({cause})") from error
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            raise _wrong_answer("its ID token or its keys cannot be read") from error
        if not (0 < len(claims["sub"]) <= MAX_SUBJECT_CHARACTERS and claims["sub"].isprintable()):
            raise _wrong_answer("its ID token has no proper subject")
        return dict(claims)


class _Client(OAuth2Session):  # type: ignore[misc]
    """Authlib's client, with one deadline for all its requests and a limit on each answer."""

    def __init__(self, client_id: str | None, redirect_uri: str) -> None:
        super().__init__(client_id, redirect_uri=redirect_uri, code_challenge_method="S256")
        self._deadline = time.monotonic() + TIMEOUT_SECONDS
        self.hooks["response"].append(self._read_body)

    def request(self, method: str, url: str, **options: Any) -> Any:
        # A redirect is not followed, since it could lead the secret away from https.
        options |= {"withhold_token": True, "allow_redirects": False, "stream": True}
        try:
            return super().request(method, url, **options | {"timeout": self._seconds_left()})
        except requests.exceptions.SSLError as error:
            raise ProviderFailed(
                "This server does not trust the provider's certificate. Tell an administrator."
            ) from error
        except (requests.Timeout, urllib3.exceptions.ReadTimeoutError, TimeoutError) as error:
            raise ProviderFailed(
                f"The provider did not answer within {TIMEOUT_SECONDS} s. Try again soon."
            ) from error
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise ProviderFailed("The provider cannot be reached. Try again soon.") from error

    def _seconds_left(self) -> float:
        if (seconds := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return seconds

    def _read_body(self, response: requests.Response, **_options: Any) -> None:
        body = bytearray()
        with response.raw as stream:
            while self._seconds_left() and (part := stream.read1(2**16, decode_content=True)):
                body += part
                if len(body) > MAX_ANSWER_BYTES:
                    raise _wrong_answer(f"it is larger than {MAX_ANSWER_BYTES // 2**20} MiB")
        response.raw = io.BytesIO(body)


def _fetch_userinfo(client: _Client, metadata: Json, token: Json, subject: str) -> Json:
    """Return the UserInfo claims. Many providers give the address and the groups only there."""
    if not (metadata.get("userinfo_endpoint") and token.get("access_token")):
        return {}
    bearer = f"Bearer {token['access_token']}"
    if not (bearer.isascii() and bearer.isprintable()):
        raise _wrong_answer("its access token cannot be read")
    answer = client.get(metadata["userinfo_endpoint"], headers={"Authorization": bearer})
    if answer.status_code in (401, 403):  # The access token may be meant for another service.
        return {}
    details = _read_object(answer, "the person's details")
    if details.get("sub") != subject:
        raise _wrong_answer("its details are about another person than its ID token")
    return details


def _read_object(answer: requests.Response, what: str) -> Json:
    if answer.status_code != 200:
        raise _wrong_answer(f"the request for {what} got status {answer.status_code}")
    try:
        content = answer.json()
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise _wrong_answer(f"the request for {what} got no JSON object")
    return content


def _wrong_answer(cause: str) -> ProviderFailed:
    return ProviderFailed(
        f"The provider's answer cannot be used: {cause}. Try again, or tell an administrator."
    )


def _shorten(words: object) -> str:
    """Return the provider's words, fit to be quoted in a message."""
    return "".join(c if c.isprintable() else " " for c in str(words)[:_MAX_QUOTED_CHARACTERS])
