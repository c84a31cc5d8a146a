/** A real OpenID Connect provider on loopback: the certified library `oidc-provider`.
 *
 * Arguments: the port, the client's secret, and the client's redirect address. Its sign-in page
 * accepts any name. It gives the address and the groups only at its UserInfo endpoint.
 */

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const [port, secret, redirectUri] = process.argv.slice(2);
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const PAGE = `<!doctype html><title>Provider</title><form method="post">
  <label>Login <input name="login"></label>
  <button>Allow</button><button name="deny" value="yes">Deny</button></form>`;

const provider = new Provider(`http://localhost:${port}`, {
  clients: [{ client_id: "faintline", client_secret: secret, redirect_uris: [redirectUri] }],
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  cookies: { keys: [randomUUID()] },
  pkce: { required: () => true },
  claims: { email: ["email", "email_verified"], profile: ["name"], groups: ["groups"] },
  // The library's own pages load a font from the web.
  features: { devInteractions: { enabled: false } },
  renderError: (context, error) => Object.assign(context, { body: error }),
  findAccount: (_, login) => ({
    accountId: login,
    claims: () => ({
      sub: login,
      name: login,
      email: `${login.toLowerCase()}@example.org`,
      email_verified: true,
      groups: login === "Outsider" ? [] : ["mappers"],
    }),
  }),
});

async function interact(request, response) {
  if (request.method === "GET") return response.setHeader("Content-Type", "text/html").end(PAGE);
  const form = new URLSearchParams(await text(request));
  if (form.has("deny")) {
    const denial = { error: "access_denied", error_description: "The person said no." };
    return provider.interactionFinished(request, response, denial);
  }
  const { params } = await provider.interactionDetails(request, response);
  const accountId = form.get("login");
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, result);
}

const answer = provider.callback();
createServer((request, response) =>
  (request.url.startsWith("/interaction/") ? interact : answer)(request, response),
).listen(Number(port), "127.0.0.1");
