/** An OAuth server as strict as the RFCs allow, before an API and an MCP server that echo the token that they get. */
import { createHash, randomUUID } from "node:crypto";
import { serve } from "../services/protocols/web.ts";

export const CLIENT = { id: "client one", secret: "s3cret/with+signs", refresh: "first-refresh-token" };

export async function authority() {
  const state = { lifeSecs: 3600, down: false, issuer: undefined, grants: [], issued: [], served: 0 };
  const access = new Set<string>();
  const refresh = new Set([CLIENT.refresh]);
  const codes = new Map<string, URLSearchParams>();

  function token(form: URLSearchParams, basic: string[]): [number, object] {
    const grant = form.get("grant_type");
    state.grants.push(grant);
    if (state.down) return [503, {}];
    const known =
      form.get("client_id") === "registered" || (basic[0] === CLIENT.id && basic[1] === CLIENT.secret);
    if (!known) return [401, { error: "invalid_client" }];
    const asked = codes.get(form.get("code"));
    const proof = createHash("sha256")
      .update(form.get("code_verifier") ?? "")
      .digest("base64url");
    const good = {
      client_credentials: () => true,
      // Each is good once.
      refresh_token: () => refresh.delete(form.get("refresh_token")),
      authorization_code: () =>
        asked?.get("code_challenge") === proof && asked.get("redirect_uri") === form.get("redirect_uri"),
    }[grant]();
    if (!good) return [400, { error: "invalid_grant" }];
    const [access_token, refresh_token] = [randomUUID(), randomUUID()];
    access.add(access_token);
    refresh.add(refresh_token);
    state.issued.push(access_token, refresh_token);
    return [200, { access_token, refresh_token, token_type: "Bearer", expires_in: state.lifeSecs }];
  }

  const url = await serve(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, url);
    const body = Buffer.concat(await request.toArray()).toString();
    const json = (status: number, value: object, headers = {}) =>
      response
        .writeHead(status, { "content-type": "application/json", ...headers })
        .end(JSON.stringify(value));
    const [, given = ""] = request.headers.authorization?.split(" ") ?? [];
    switch (pathname) {
      case "/resource":
        return json(200, { resource: `${url}/mcp`, authorization_servers: [url] });
      case "/.well-known/oauth-authorization-server":
        return json(200, {
          issuer: state.issuer ?? url,
          authorization_endpoint: `${url}/authorize`,
          token_endpoint: `${url}/token`,
          registration_endpoint: `${url}/register`,
          response_types_supported: ["code"],
          code_challenge_methods_supported: ["S256"],
        });
      case "/register":
        return json(201, { ...JSON.parse(body), client_id: "registered" });
      case "/authorize": {
        const code = randomUUID();
        codes.set(code, searchParams);
        return json(
          302,
          {},
          { location: `${searchParams.get("redirect_uri")}?code=${code}&state=${searchParams.get("state")}` },
        );
      }
      case "/token":
        return json(...token(new URLSearchParams(body), atob(given).split(":").map(decodeURIComponent)));
    }
    if (!access.has(given))
      return json(401, {}, { "www-authenticate": `Bearer resource_metadata="${url}/resource"` });
    if (pathname !== "/mcp") return json(200, { token: given, served: ++state.served });
    const { id, method } = JSON.parse(body || "{}");
    if (id === undefined) return response.writeHead(body ? 202 : 405).end();
    const result = {
      initialize: {
        protocolVersion: "2025-06-18",
        capabilities: {},
        serverInfo: { name: "s", version: "1" },
      },
      "tools/call": { content: [{ type: "text", text: `token ${given}` }] },
    }[method];
    json(200, {
      jsonrpc: "2.0",
      id,
      ...(result ? { result } : { error: { code: -32601, message: "unknown" } }),
    });
  });
  return Object.assign(state, {
    url,
    expire: () => access.clear(),
    revoke: () => (access.clear(), refresh.clear()),
  });
}
