/** Who has which role in the session. */

import { invite, listPeople, messageOf, setRole } from "../client/api.js";
import { may, me, ROLES } from "../client/me.js";
import { watchWhileOpen } from "../panels/side.js";
import { ask } from "../ui/dialog.js";
import { element, find, write } from "../ui/elements.js";
import { choice, keyed, labelled, refill } from "../ui/fields.js";
import { notify } from "../ui/notice.js";
import { showSecret } from "../ui/secret.js";

/** @type {[string, string][]} */
const ROLE_OPTIONS = ROLES.map((role) => [role, role]);
const NEWCOMER = "newcomer";

/** @param {import("../state/store.js").Store} store @param {string} sessionId */
async function addSomebody(store, sessionId) {
  const outside = (await listPeople()).filter(
    ({ id, name, is_disabled: isDisabled }) =>
      !isDisabled && name !== me.name && store.state.members.every((each) => each.id !== id),
  );
  /** @type {[string, string][]} */
  const options = outside.map(({ id, name }) => [id, name]);
  if (me.isAdmin) options.push([NEWCOMER, "Somebody new, by invitation"]);
  if (!options.length)
    return notify("Everybody has a role here. An administrator can invite more people.");
  const [who, role] = [choice(options), choice(ROLE_OPTIONS, { value: "annotator" })];
  async function act() {
    if (who.value !== NEWCOMER) return setRole(sessionId, who.value, role.value);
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

/** @param {import("../state/store.js").Store} store @param {string} sessionId */
export function showMembersPanel(store, sessionId) {
  /** @param {unknown} error */
  const explain = (error) => notify(messageOf(error));
  find("#add-member").onclick = () => addSomebody(store, sessionId).catch(explain);
  watchWhileOpen(store, "team", ["members", "role"], (state) => {
    write(find("#team p"), `You are ${me.name}, and your role here is ${state.role}.`);
    const rows = state.members.map(({ id, name, role }) => {
      const list = choice([...ROLE_OPTIONS, ["", "no access"]], {
        value: role,
        ariaLabel: `Role of ${name}`,
      });
      list.onchange = () =>
        setRole(sessionId, id, list.value).catch((error) => {
          list.value = role;
          explain(error);
        });
      return element(
        "li",
        { className: "field" },
        element("span", { title: name }, name),
        may(state, "owner") ? keyed(id, list) : role,
      );
    });
    refill(find("#team ul"), rows);
  });
}
