/** What a setting means, worked out from what a server or a disk sees, with none of the node's code. */

/** As a forgiving server routes it. */
export const routed = (path: string) =>
  decodeURIComponent(decodeURIComponent(path)).replace(/\/+/g, "/").toLowerCase();

/** An effect is `{http: {host, method, path}}`, `{route}` or `{file}`. The answer is allow, ask or deny. */
export function verdict({ http, hosts, anyMethod, files, inference, cloud, rules }, effect) {
  const request = effect.http;
  const granted = request
    ? http && hosts[request.host] && (anyMethod || request.method === "GET")
    : effect.route
      ? inference && (cloud || effect.route === "local")
      : files && effect.file !== ".git/config";
  const applies = {
    orders: request?.host === "a" && request.method === "POST" && routed(request.path) === "/orders",
    "other host": request?.host === "b",
    deleting: request?.method === "DELETE",
    cloud: effect.route === "cloud",
    local: effect.route === "local",
    "private files": /^private/i.test(effect.file ?? ""),
  };
  return granted ? (rules.find(({ on }) => applies[on])?.decision ?? "allow") : "deny";
}

/** The same rules, as the config writes them. */
export function rulesOf(agent: string, { rules }, urls, directory: string) {
  const matchers = {
    orders: `target = "POST ${urls.a}/orders*"`,
    "other host": `target = "* ${urls.b}/*"`,
    deleting: 'target = "DELETE *"',
    cloud: 'capability = "inference.prompt", target = "cloud"',
    local: 'capability = "inference.prompt", target = "local"',
    "private files": `target = "${directory}/${agent}/private*"`,
  };
  return rules.map(({ on, decision }) => `{ agent = "${agent}", ${matchers[on]}, decision = "${decision}" }`);
}

export function grantsOf(agent: string, { http, hosts, anyMethod, files, inference, cloud }, urls) {
  const capabilities = ["config", "filesystem", http && "http", inference && "inference"].filter(Boolean);
  const endpoints = ["a", "b"]
    .filter((host) => hosts[host])
    .map(
      (host) =>
        `{ name = "${host}", url = "${urls[host]}", secret_env_var = "KEY"${anyMethod ? "" : ', methods = ["GET"]'} }`,
    );
  return `capabilities = ${JSON.stringify(capabilities)}
    endpoints = [${endpoints}]
    filesystem.writable_paths = ["${files ? agent : "elsewhere"}"]
    approval.capabilities = ["config.write"]
    local_only = ${!cloud}
    route_profile.prefer = "local"
    spend.daily_budget_usd = 100
    tick_interval_secs = 3600
    max_iterations = 1`;
}
