/** The projects on the home page, and the dialog that moves an image or a session into one. */

import { addProject, addToProject, listProjects, projectUrl } from "../../client/api.js";
import { ask } from "../../ui/dialog.js";
import { element, find } from "../../ui/elements.js";
import { choice, labelled } from "../../ui/fields.js";
import { keptRows } from "../../ui/kept-rows.js";
import { progressBar, progressInWords } from "../../ui/progress.js";

const draw = keptRows(find("#projects"));
const NAME = { label: "The project's name", placeholder: "Name", maxLength: 200 };

/** Draw the projects that match a search. Returns how many projects there are in all.
 * @param {string} search */
export async function showProjects(search) {
  const words = search.toLowerCase().split(/\s+/);
  const all = await listProjects();
  const shown = all.filter(({ name }) => words.every((word) => name.toLowerCase().includes(word)));
  draw(shown, ({ id, name, counts }) =>
    element(
      "li",
      { className: "card details" },
      element("h2", {}, element("a", { href: projectUrl(id) }, name)),
      progressBar(counts),
      element("span", { className: "quiet" }, progressInWords(counts)),
    ),
  );
  return all.length;
}

export function askForAProject() {
  /** @param {string} name */
  const act = async (name) => location.assign(projectUrl((await addProject(name.trim())).id));
  return ask({ title: "New project", field: NAME, confirm: "Make it", act });
}

/** Ask which project to move an image into, with one of its sessions or with a new one.
 * @param {import("../../client/api.js").Image} image */
export async function askToMove(image) {
  const projects = (await listProjects()).filter(({ role }) => role === "owner");
  if (!projects.length) throw new Error("You own no project yet. Make one with “New project”.");
  const own = image.sessions.filter(({ role, project_id: within }) => role === "owner" && !within);
  /** @param {{id: string, name: string}} each @returns {[string, string]} */
  const option = ({ id, name }) => [id, name];
  const [project, session] = [
    choice(projects.map(option)),
    choice([...own.map(option), ["", "A new one"]]),
  ];
  return ask({
    title: `Move ${image.name} into a project`,
    body: [labelled("Project", project), labelled("Session", session)],
    confirm: "Move",
    act: () =>
      addToProject(
        project.value,
        session.value ? { session_ids: [session.value] } : { image_ids: [image.id] },
      ),
  });
}
