/** The page that signs in, or follows a one-time link. */

import { messageOf, signIn } from "./client.js";
import { find } from "./elements.js";

const form = find("form", HTMLFormElement);

/** Only a page of this site, whatever the address says. */
function nextPage() {
  const wanted = new URLSearchParams(location.search).get("next") ?? "";
  return /^\/(sessions\/[\w-]+|account)$/.test(wanted) ? wanted : "/";
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const given = /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(form)));
  const { name, password, again = password, link } = given;
  try {
    if (again !== password) throw new Error("The two passwords differ.");
    await signIn({ name, password, link });
    location.replace(nextPage());
  } catch (error) {
    Object.assign(find(".problem"), { textContent: messageOf(error), hidden: false });
  }
};
