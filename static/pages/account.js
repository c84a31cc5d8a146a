/** The account page: the person's password and tokens and, for an administrator, everybody's
 * accounts. */

import * as client from "../client/api.js";
import { me } from "../client/me.js";
import { ask } from "../ui/dialog.js";
import { button, element, find, handleForm, when } from "../ui/elements.js";
import { keyed, refill } from "../ui/fields.js";
import { notify, notifyError } from "../ui/notice.js";
import { showSecret } from "../ui/secret.js";

/** @import {Key, Person} from "../client/api.js" */

/** @param {Promise<unknown>} request */
const andRefresh = (request) => request.then(refresh).catch(notifyError);

/** @param {string} name @param {string} about @param {HTMLElement[]} buttons */
const row = (name, about, ...buttons) =>
  element(
    "li",
    { className: "row" },
    element("strong", {}, name),
    element("span", { className: "quiet spring" }, about),
    ...buttons,
  );

/** @param {Key} key @param {(id: string) => Promise<unknown>} revoke */
function keyRow({ id, label, created_at: made, expires_at: end }, revoke) {
  const about = `made ${when(made)}${end ? `, ends ${when(end)}` : ""}`;
  return row(
    label,
    about,
    button("Revoke", () => andRefresh(revoke(id)), { ariaLabel: `Revoke ${label}` }),
  );
}

/** @param {Person} person */
function personRow({ id, name, is_admin: isAdmin, is_disabled: isDisabled, identity }) {
  /** @param {string} label @param {string} consequence @param {() => Promise<unknown>} act */
  function asking(label, consequence, act) {
    const title = `${label}: ${name}`;
    const open = () =>
      andRefresh(ask({ title, body: [consequence], confirm: label, act, isDestructive: true }));
    return keyed(`${id} ${label}`, button(label, open, { className: "plain", ariaLabel: title }));
  }
  async function reset() {
    const { url } = await client.resetPassword(id);
    await showSecret(
      `The link for ${name}`,
      url,
      "It sets a new password, and works once, for a day.",
    );
  }
  const ends = "sign-ins and tokens end now.";
  return row(
    name,
    [identity, isAdmin && "administrator", isDisabled && "disabled"].filter(Boolean).join(", "),
    ...(identity && name !== me.name
      ? [
          asking("Unlink", `${identity} will no longer sign in as them. Their sign-ins end.`, () =>
            client.unlinkPerson(id),
          ),
        ]
      : []),
    asking(
      "Reset password",
      `Their password, ${identity ? "any account that they linked, " : ""}${ends}`,
      reset,
    ),
    asking(
      isAdmin ? "Demote" : "Make administrator",
      "An administrator owns every session, and looks after people.",
      () => client.changePerson(id, { is_admin: !isAdmin }),
    ),
    asking(
      isDisabled ? "Enable" : "Disable",
      isDisabled ? "They can sign in again." : `Their ${ends} Their work stays.`,
      () => client.changePerson(id, { is_disabled: !isDisabled }),
    ),
  );
}

/** @param {string | null} identity the linked account @param {boolean} hasPassword */
function signOnRow(identity, hasPassword) {
  /** @param {string} label @param {string} consequence
   * @param {(password: string) => Promise<unknown>} act */
  function askingForPassword(label, consequence, act) {
    const title = `${label} your account`;
    const field = { label: "Password", type: "password", placeholder: "Your faintline password" };
    const open = () => andRefresh(ask({ title, body: [consequence], field, confirm: label, act }));
    return keyed("sign-on", button(label, open));
  }
  if (!identity)
    return row(
      "Not linked",
      "Link your account at the provider, to sign in with it too.",
      askingForPassword("Link", "You then sign in at the provider.", async (password) =>
        location.assign((await client.startLinking(password)).url),
      ),
    );
  if (!hasPassword) return row(identity, "is how you sign in.");
  const consequence = "You will sign in with your password alone. Your other sign-ins end.";
  return row(identity, "is linked.", askingForPassword("Unlink", consequence, client.unlink));
}

async function refresh() {
  const { identity, has_password: hasPassword } = await client.getMe();
  find("#password").hidden = !hasPassword;
  find("#no-password").hidden = hasPassword;
  if (client.SIGN_ON_LABEL) refill(find("#sign-on ul"), [signOnRow(identity, hasPassword)]);
  refill(
    find("#tokens"),
    (await client.listTokens()).map((key) => keyRow(key, client.revokeToken)),
  );
  if (!me.isAdmin) return;
  refill(find("#people"), (await client.listPeople()).map(personRow));
  refill(
    find("#invitations"),
    (await client.listInvitations()).map((key) => keyRow(key, client.revokeInvitation)),
  );
}

/** @param {string} selector @param {(given: Record<string, string>) => Promise<unknown>} act */
function onSubmit(selector, act) {
  const form = document.querySelector(selector);
  if (!(form instanceof HTMLFormElement)) return;
  handleForm(form, (given) => andRefresh(act(given).then(() => form.reset())));
}

onSubmit("#password", async ({ old, password, again }) => {
  if (password !== again) throw new Error("The two new passwords differ.");
  await client.changePassword(old, password);
  notify("Your password is changed, and your other sign-ins have ended.");
});
onSubmit("#new-token", async ({ label }) => {
  showSecret(
    "The token",
    (await client.addToken(label)).token,
    "Send it as “Authorization: Bearer …”.",
  );
});
onSubmit("#invite", async ({ label }) => {
  showSecret("The invitation", (await client.invite({ label })).url, "It works once, for a week.");
});
find("#sign-out").onclick = () =>
  client.signOut().then(() => location.assign(client.HOME_URL), notifyError);
client.onSignedOut(() => location.reload());
refresh().catch(notifyError);
