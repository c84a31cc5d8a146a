/** The page that signs in, or follows a one-time link. */

import { messageOf, signIn, urlOf } from "../client/api.js";
import { find, handleForm } from "../ui/elements.js";

/** Only a page of this site, whatever the address says. */
function nextPage() {
  const wanted = new URLSearchParams(location.search).get("next") ?? "";
  return urlOf(/^\/((sessions|projects)\/[\w-]+|account)$/.test(wanted) ? wanted : "/");
}

handleForm(find("form", HTMLFormElement), async ({ name, password, again = password, link }) => {
  try {
    if (again !== password) throw new Error("The two passwords differ.");
    await signIn({ name, password, link });
    location.replace(nextPage());
  } catch (error) {
    Object.assign(find(".problem"), { textContent: messageOf(error), hidden: false });
  }
});
