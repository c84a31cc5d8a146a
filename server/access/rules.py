"""What each route asks of a person. A route that is not listed is refused to everybody."""

from enum import Enum, auto

from ..store.roles import Role


class Need(Enum):
    NOTHING = auto()
    ACCOUNT = auto()
    # A sign-in is needed, since a leaked token must not be able to make another key.
    PASSWORD = auto()
    IMAGE = auto()  # they uploaded the image, or are an administrator
    ADMIN = auto()
    ADMIN_PASSWORD = auto()


# A role means the person's role in the route's session or project, or their highest on its image.
_ENDPOINTS: dict[Need | Role, str] = {
    Need.NOTHING: """
        static openapi.spec pages.health pages.sign_in pages.join accounts.sign_in sign_on.start
        sign_on.finish
    """,
    Need.ACCOUNT: """
        pages.home pages.account accounts.get_me accounts.sign_out accounts.list_tokens
        accounts.revoke_token people.list_people methods.list_methods images.list_images
        images.upload_image sessions.add_session bin.list_bin bin.restore
        projects.list_projects projects.add_project
        web_services.list_layers web_services.draw_preview web_services.read_area
        web_services.estimate fetches.list_fetches fetches.start_fetch fetches.retry_fetch
        fetches.cancel_fetch
    """,
    Need.PASSWORD: """
        accounts.change_password accounts.add_token sign_on.start_linking sign_on.unlink
    """,
    Need.IMAGE: "images.change_image images.delete_image",
    Need.ADMIN: "people.list_invitations people.revoke_invitation bin.purge",
    Need.ADMIN_PASSWORD: """
        people.invite people.change_person people.reset_password sign_on.unlink_person
    """,
    Role.VIEWER: """
        pages.editor images.get_image images.locate_pixel tiles.get_tile tiles.get_response_tile
        tiles.get_thumbnail tiles.get_stretch layers.list_layers
        sessions.get_session checks.check_lines sessions.measure_lines
        edits.list_edits edits.list_history exchange.export_geojson exchange.export_gpkg
        exchange.export_zip exchange.export_kml exchange.export_gpx exchange.export_tif
        exchange.export_osm
        detection.list_jobs detection.get_job detection.get_chance_tile tiles.guess_mask
        detection.list_suggestions detection.get_stages members.list_members areas.list_areas
        comments.list_comments pages.project projects.get_project members.list_project_members
        project_work.get_status project_work.measure_lines project_exchange.export_geojson
        project_exchange.export_gpkg project_exchange.export_zip project_exchange.export_osm
        session_learning.get_learning session_learning.download_model
        project_learning.get_learning project_learning.download_model
    """,
    Role.ANNOTATOR: """
        alignment.preview_alignment
        previews.connect previews.seed edits.commit_edit exchange.import_lines
        detection.start_job detection.cancel_job detection.review_suggestion
        detection.review_suggestions
        detection.clear_suggestions detection.restore_suggestions areas.claim_next areas.mark_area
        comments.add_comment comments.resolve_comment project_work.claim_next
        project_work.set_status session_learning.start_learning session_learning.cancel_learning
        project_learning.start_learning project_learning.cancel_learning session_learning.set_view
    """,
    Role.OWNER: """
        sessions.rename_session sessions.delete_session members.set_role members.remove_member
        areas.cut_areas layers.add_layer layers.remove_layer projects.change_project
        projects.delete_project projects.add_images projects.remove_image members.set_project_role
        members.remove_project_member project_work.start_job project_work.cancel_job
        project_exchange.import_lines session_learning.choose_model session_learning.upload_model
        project_learning.choose_model project_learning.upload_model
        session_learning.change_learning project_learning.change_learning
    """,
}
ROUTES = {name: need for need, names in _ENDPOINTS.items() for name in names.split()}

# The roles that these edits need. Any other edit needs an annotator.
ACTIONS = {"review_lines": Role.REVIEWER, "restore": Role.OWNER}
# `present` is taken only from a socket that watches the session.
EVENTS = {"watch": Role.VIEWER, "present": Role.VIEWER, "track": Role.ANNOTATOR}
