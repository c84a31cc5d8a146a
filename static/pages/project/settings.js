/** What an owner sets once for all of a project's images. */

import * as client from "../../client/api.js";
import { me } from "../../client/me.js";
import { askForClasses } from "../../panels/classes.js";
import { addSomebody, memberRows } from "../../team/members-panel.js";
import { ask } from "../../ui/dialog.js";
import { element, find } from "../../ui/elements.js";
import { labelled, refill } from "../../ui/fields.js";
import { notifyError } from "../../ui/notice.js";

/** @import {Member, Project} from "../../client/api.js" */

/** @param {string} id */
function showPeople(id) {
  /** @type {Member[]} */
  let members = [];
  /** @param {string} personId @param {string} role */
  const setRole = (personId, role) => client.setRole(id, personId, role, "projects").then(refresh);

  async function refresh() {
    const listed = await client.listMembers(id, "projects");
    members = listed.members;
    refill(find("#people ul"), memberRows(listed, setRole));
  }
  find("#add-member").onclick = () => addSomebody(members, setRole).catch(notifyError);
  refresh().catch(notifyError);
}

/** Set up the settings' buttons. Returns a function to call with the project each time that it is
 * fetched.
 * @param {string} id @param {() => unknown} refresh */
export function offerSettings(id, refresh) {
  if (me.name) showPeople(id);

  /** @param {Project} project */
  function describe(project) {
    const name = element("input", {
      type: "text",
      value: project.name,
      required: true,
      maxLength: 200,
    });
    const text = element("textarea", { value: project.instructions, rows: 8, maxLength: 20_000 });
    return ask({
      title: "Name and instructions",
      body: [labelled("Name", name), labelled("Instructions", text)],
      confirm: "Save",
      act: () => client.changeProject(id, { name: name.value, instructions: text.value }),
    });
  }

  return (/** @type {Project} */ project) => {
    find("#describe").onclick = () => describe(project).then(refresh);
    find("#edit-classes").onclick = () =>
      askForClasses(project.classes, (change) => client.changeProject(id, change)).then(refresh);
    find("#delete").onclick = () =>
      ask({
        title: `Delete ${project.name}`,
        body: [
          "Its sessions go too, and your images that have no other. All can be restored from the bin.",
        ],
        confirm: "Delete",
        act: () => client.deleteProject(id).then(() => location.assign(client.HOME_URL)),
        isDestructive: true,
      });
  };
}
