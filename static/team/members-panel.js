/** Who has which role in a session or a project. */

import { invite, listPeople, setRole } from "../client/api.js";
import { may, me, ROLES } from "../client/me.js";
import { watchWhileOpen } from "../panels/side.js";
import { ask } from "../ui/dialog.js";
import { element, find, write } from "../ui/elements.js";
import { choice, keyed, labelled, refill } from "../ui/fields.js";
import { notify, notifyError } from "../ui/notice.js";
import { showSecret } from "../ui/secret.js";

/** @type {[string, string][]} */
const ROLE_OPTIONS = ROLES.map((role) => [role, role]);
const NEWCOMER = "newcomer";

/**
 * @import {Member} from "../client/api.js"
 * @typedef {(personId: string, role: string) => Promise<unknown>} SetRole
 */

/** @param {readonly Member[]} members @param {SetRole} give
 * @param {string} [sessionId] the session to which a newcomer can be invited */
export async function addSomebody(members, give, sessionId) {
  const outside = (await listPeople()).filter(
    ({ id, name, is_disabled: isDisabled }) =>
      !isDisabled && name !== me.name && members.every((each) => each.id !== id),
  );
  /** @type {[string, string][]} */
  const options = outside.map(({ id, name }) => [id, name]);
  if (me.isAdmin && sessionId) options.push([NEWCOMER, "Somebody new, by invitation"]);
  if (!options.length)
    return notify("Everybody has a role here. An administrator can invite more people.");
  const [who, role] = [choice(options), choice(ROLE_OPTIONS, { value: "annotator" })];
  async function act() {
    if (who.value !== NEWCOMER) return give(who.value, role.value);
    const { url } = await invite({
      label: `As ${role.value} of a session`,
      session_id: sessionId,
      role: role.value,
    });
    showSecret("The invitation", url, "It works once, for a week.");
  }
  ask({
    title: "Add a person",
    body: [labelled("Person", who), labelled("Role", role)],
    confirm: "Add",
    act,
  });
}

/** @param {{members: readonly Member[], role: import("../client/me.js").Role}} state
 * @param {SetRole} give */
export function memberRows(state, give) {
  return state.members.map(({ id, name, role }) => {
    const list = choice([...ROLE_OPTIONS, ["", "no access"]], {
      value: role,
      ariaLabel: `Role of ${name}`,
    });
    list.onchange = () =>
      give(id, list.value).catch((error) => {
        list.value = role;
        notifyError(error);
      });
    return element(
      "li",
      { className: "field" },
      element("span", { title: name }, name),
      may(state, "owner") ? keyed(id, list) : role,
    );
  });
}

/** @param {import("../state/store.js").Store} store @param {string} sessionId */
export function showMembersPanel(store, sessionId) {
  /** @type {SetRole} */
  const give = (personId, role) => setRole(sessionId, personId, role);
  find("#add-member").onclick = () =>
    addSomebody(store.state.members, give, sessionId).catch(notifyError);
  watchWhileOpen(store, "team", ["members", "role"], (state) => {
    write(find("#team p"), `You are ${me.name}, and your role here is ${state.role}.`);
    refill(find("#team ul"), memberRows(state, give));
  });
}
