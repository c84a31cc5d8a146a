"""Read what a provider says of a person: who they are, and whether the settings allow them in."""

from ..settings import Settings, split_list
from ..store.identities import ProviderAccount
from ..store.tables import Json

_MAX_LABEL_CHARACTERS = 254  # the longest address


def read_account(claims: Json) -> ProviderAccount:
    """Return the account that verified claims describe."""
    local_part = _visible_text(claims.get("email")).partition("@")[0]
    names = [_visible_text(claims.get(claim)) for claim in ("name", "preferred_username")]
    name = next(filter(None, [*names, local_part]), "Person")
    # People choose their own names, so a name must not pass for a verified address.
    label = _verified_address(claims) or (f"(unverified) {name}" if "@" in name else name)
    return ProviderAccount(claims["iss"], claims["sub"], name, label[:_MAX_LABEL_CHARACTERS])


def find_objection(settings: Settings, claims: Json) -> str | None:
    """Return why no rule allows this person in, as a sentence for them, or None if one does."""
    address = _verified_address(claims)
    allowed = {_fold(each.removeprefix("@")) for each in split_list(settings.oidc_allow_emails)}
    groups = _groups(claims, settings.oidc_groups_claim)
    if (
        settings.oidc_allow_everybody
        or (address and allowed & {_fold(address), _fold(address.rpartition("@")[2])})
        or any(each in groups for each in split_list(settings.oidc_allow_groups))
    ):
        return None
    cause = " The provider gave no verified address." if allowed and not address else ""
    return (
        f"{read_account(claims).label} is not allowed in here.{cause} "
        "Ask an administrator for an invitation."
    )


def _verified_address(claims: Json) -> str | None:
    address, verified = claims.get("email"), claims.get("email_verified")
    is_address = isinstance(address, str) and address.count("@") == 1 and address.isprintable()
    # Some providers send the flag as a string.
    return address if is_address and (verified is True or verified == "true") else None


def _fold(address: str) -> bytes:
    """Lower only ASCII letters: `str.lower` would turn the kelvin sign into another domain's k."""
    return address.encode(errors="replace").lower()


def _groups(claims: Json, claim: str) -> list[object]:
    """Return the claim's values. Dots lead into nested objects, unless a claim has that name."""
    value: object = claims
    for name in [claim] if claim in claims else claim.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return value if isinstance(value, list) else [value]


def _visible_text(value: object) -> str:
    words = value.split() if isinstance(value, str) else []
    return " ".join("".join(filter(str.isprintable, " ".join(words))).split())
