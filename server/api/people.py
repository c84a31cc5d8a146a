"""The team's people, and how an administrator lets them in and shuts them out."""

from collections.abc import Callable, Sequence

from apiflask import APIBlueprint, Schema, fields, validators
from flask import request

from faintline.algorithms.errors import Refused

from ..access import gate
from ..errors import NotFound
from ..settings import Settings
from ..store import identities, keys, people, records
from ..store.database import Database
from ..store.roles import ROLES, Role
from ..store.tables import Json, KeyRow, PersonRow
from .accounts import Key
from .schemas import description, plain_text


class PersonChange(Schema):
    is_admin = fields.Boolean()
    is_disabled = fields.Boolean()


class Person(PersonChange):
    id = fields.String()
    name = fields.String()
    identity = fields.String(
        allow_none=True,
        metadata=description("In an administrator's list: their account at the provider."),
    )


class NewInvitation(Schema):
    label = fields.String(validate=plain_text, metadata=description("Whom it is for."))
    hours = fields.Float(
        validate=validators.Range(0, 30 * 24), metadata=description("Else a week.")
    )
    is_admin = fields.Boolean()
    session_id = fields.String(
        validate=plain_text, metadata=description("In which they get `role`.")
    )
    role = fields.String(validate=validators.OneOf(ROLES), load_default=Role.ANNOTATOR.label)


class Link(Schema):
    url = fields.String(metadata=description("It works once, and is shown only now."))


class Invitation(Key, Link):
    pass


def routes(settings: Settings, database: Database, recheck: Callable[[], None]) -> APIBlueprint:
    api = APIBlueprint("people", __name__, url_prefix="/api")

    @api.get("/people")
    @api.output(Person(many=True))
    def list_people() -> Sequence[PersonRow | Json]:
        """List everybody."""
        with database.reading() as transaction:
            rows = people.everyone(transaction)
            if not gate.person().is_admin:
                return rows
            labels = identities.labels(transaction, settings.oidc_issuer)
            return [{**vars(row), "identity": labels.get(row.id)} for row in rows]

    @api.patch("/people/<person_id>")
    @api.input(PersonChange, arg_name="change")
    @api.output(Person)
    def change_person(person_id: str, change: Json) -> PersonRow:
        """Disable or enable a person, or change whether they are an administrator."""
        with database.writing() as transaction:
            people.change(transaction, row := people.person(transaction, person_id), **change)
            if not any(p.is_admin and not p.is_disabled for p in people.everyone(transaction)):
                raise Refused(f"{row.name} is the last administrator. Make another first.")
        recheck()
        return row

    @api.post("/people/<person_id>/reset")
    @api.output(Link)
    def reset_password(person_id: str) -> Json:
        """End a person's password, sign-ins and tokens, and give a link for a new password."""
        with database.writing() as transaction:
            secret = people.reset(transaction, people.person(transaction, person_id))
        recheck()
        return {"url": settings.link_to(secret, request.host_url)}

    @api.get("/invitations")
    @api.output(Key(many=True))
    def list_invitations() -> Sequence[KeyRow]:
        """List the invitations that are still open."""
        with database.reading() as transaction:
            return keys.listed(transaction, keys.INVITATION)

    @api.post("/invitations")
    @api.input(NewInvitation, arg_name="new")
    @api.output(Invitation, 201)
    def invite(new: Json) -> Json:
        """Make a link that lets one person join."""
        with database.writing() as transaction:
            if "session_id" in new:
                records.session(transaction, new["session_id"])
            secret, row = people.invite(transaction, gate.person().id, **new)
        return {**vars(row), "url": settings.link_to(secret, request.host_url)}

    @api.delete("/invitations/<invitation_id>")
    @api.output({}, 204)
    def revoke_invitation(invitation_id: str) -> None:
        """Revoke an invitation."""
        with database.writing() as transaction:
            if not keys.revoke(transaction, id=invitation_id, kind=keys.INVITATION):
                raise NotFound("There is no such invitation. It may have been used.")

    return api
