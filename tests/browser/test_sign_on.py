"""Single sign-on with a real provider on another site, while faintline is under a path."""

import pytest
from playwright.sync_api import expect

from tests.browser.editor import Editor, serious_faults
from tests.providers import CLIENT_ID, SECRET, real_provider
from tests.services import free_port
from tests.teams import PASSWORD, TeamServer

LABEL = "Continue with Example ID"


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    port = free_port()
    url = f"http://127.0.0.1:{port}/lines"
    with real_provider(f"{url}/sign-on/callback") as provider:
        flags = f"""--url {url} --oidc-issuer {provider.url} --oidc-client-id {CLIENT_ID}
            --oidc-client-secret {SECRET} --oidc-scopes profile,email,groups
            --oidc-allow-groups mappers"""
        server = TeamServer(tmp_path_factory.mktemp("team"), *flags.split(), "--oidc-label", LABEL)
        server.port = port
        with server:
            server.url, server.provider = url, provider
            yield server


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        errors = []
        context.on("weberror", lambda error: errors.append(error.error))
        yield context.new_page()
    assert errors == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def answer_the_provider(page, login, choice="Allow"):
    page.get_by_label("Login").fill(login)
    # Chromium can drop a click that comes before a page's first paint.
    page.wait_for_function("() => performance.getEntriesByName('first-contentful-paint').length")
    with page.expect_response(lambda each: "/sign-on/callback?" in each.url) as callback:
        press(page, choice)
    assert callback.value.status == 302


def confirm_with_password(page, action):
    press(page, action)
    page.get_by_role("dialog").get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")


def test_a_member_of_the_group_ends_on_the_page_that_they_asked_for(page, team):
    page.goto(f"{team.url}/account")
    press(page, LABEL)
    answer_the_provider(page, "Ann", "Deny")
    expect(page.get_by_role("alert")).to_contain_text("The person said no.")
    assert serious_faults(page) == []
    press(page, LABEL)
    answer_the_provider(page, "Ann")
    page.wait_for_url(f"{team.url}/account")
    expect(page.locator("#sign-on")).to_contain_text("ann@example.org")
    expect(page.locator("#no-password")).to_be_visible()
    for name in ("Unlink", "Change the password"):
        expect(page.get_by_role("button", name=name)).to_be_hidden()
    assert serious_faults(page) == []


def test_an_outsider_needs_an_invitation_and_signs_on_again_without_losing_work(page, team):
    page.goto(team.url)
    press(page, LABEL)
    answer_the_provider(page, "Outsider")
    expect(page.get_by_role("alert")).to_contain_text("outsider@example.org is not allowed")
    session = team.admin.add_session(team.image)
    page.goto(
        team.admin.call("POST", "/api/invitations", json={"session_id": session}).json()["url"]
    )
    press(page, LABEL)  # The provider remembers them.
    page.wait_for_url(f"{team.url}/")

    editor = Editor(page, team.admin, session)
    editor.by_hand((100, 350), (300, 350))
    [outsider] = (p for p in team.admin.get("/api/people").json() if p["name"] == "Outsider")
    for is_disabled in (True, False):  # That ends their sign-in.
        team.admin.call("PATCH", f"/api/people/{outsider['id']}", json={"is_disabled": is_disabled})
    editor.press("Enter")
    press(page, "Sign in")
    with page.context.expect_page() as opened:
        press(page, LABEL)
    opened.value.wait_for_url(f"{team.url}/")
    editor.stored()
    assert [line["author"] for line in team.admin.lines(session)] == ["Outsider"]


def test_a_person_with_a_password_links_signs_on_and_unlinks(page, team):
    def sign_out():
        press(page, "Sign out")
        expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
        page.goto(f"{team.url}/account")

    page.goto(f"{team.url}/account")
    page.get_by_label("Name").fill(team.admin.name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    confirm_with_password(page, "Link")
    answer_the_provider(page, "Boss")
    expect(page.locator("#sign-on")).to_contain_text("boss@example.org")
    sign_out()
    press(page, LABEL)
    expect(page.get_by_role("heading", level=1)).to_have_text("Admin")
    expect(page.locator("#people")).to_contain_text("boss@example.org")
    assert serious_faults(page) == []
    confirm_with_password(page, "Unlink")
    expect(page.get_by_role("button", name="Link", exact=True)).to_be_visible()
    team.admin.sign_in()  # Unlinking has ended their other sign-ins.
    sign_out()
    with team.provider.stopped():
        press(page, LABEL)
        expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
