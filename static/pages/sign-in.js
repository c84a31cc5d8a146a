/** The page that signs in, or follows a one-time link. */

import { messageOf, SIGN_ON_LABEL, signIn, startSignOn, urlOf } from "../client/api.js";
import { find, handleForm } from "../ui/elements.js";

/** Returns the route of the page to go on to. It is one of this site, whatever the address says. */
function nextRoute() {
  const wanted = new URLSearchParams(location.search).get("next") ?? "";
  return /^\/((sessions|projects)\/[\w-]+|account)$/.test(wanted) ? wanted : "/";
}

/** @param {string} selector
 * @param {(given: Record<string, string>) => Promise<unknown>} act its error is shown in the form */
function onSubmit(selector, act) {
  const problem = find(`${selector} .problem`);
  handleForm(find(selector, HTMLFormElement), (given) =>
    act(given).catch((error) =>
      Object.assign(problem, { textContent: messageOf(error), hidden: false }),
    ),
  );
}

onSubmit("#with-password", async ({ name, password, again = password, link }) => {
  if (again !== password) throw new Error("The two passwords differ.");
  await signIn({ name, password, link });
  location.replace(urlOf(nextRoute()));
});
if (SIGN_ON_LABEL)
  onSubmit("#sign-on", async ({ link }) => {
    location.assign((await startSignOn({ next: nextRoute(), link })).url);
  });
