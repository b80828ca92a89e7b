import { foldName, matchesWildcard } from "../common/wildcard.ts";

/** A set of URLs, as the config names it. */
export interface UrlPattern {
  /** `http:` or `https:` (which stand for `ws:` and `wss:` too); null is either. */
  scheme: string | null;
  /** A name, an address, `*.example.com`, or `*`. */
  host: string;
  /** Null is the scheme's usual port, or any port for the host `*`. */
  port: number | null;
  /** With no final slash, so that the root is empty. */
  path: string;
}

const USUAL_PORTS: Record<string, number> = { "http:": 80, "https:": 443 };

function schemeOf(url: URL): string {
  return url.protocol.replace(/^ws/, "http");
}

function portOf(url: URL): number {
  return url.port === "" ? (USUAL_PORTS[schemeOf(url)] ?? 0) : Number(url.port);
}

/** The URL parser has already folded case, Unicode and odd IPv4 spellings. Mapped IPv6 becomes IPv4 here. */
function hostOf(url: URL): string {
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1").replace(/\.+$/, "");
  const mapped = /^::ffff:([0-9a-f]{1,4}):([0-9a-f]{1,4})$/
    .exec(host)
    ?.slice(1)
    .map((half) => parseInt(half, 16));
  return mapped ? mapped.flatMap((half) => [half >> 8, half & 0xff]).join(".") : host;
}

/** Takes a URL, or a host with an optional port and path. A string result says what is wrong. */
export function parseUrlPattern(text: string): UrlPattern | string {
  const hasScheme = text.includes("://");
  const full = hasScheme ? text : `http://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (!url || !(schemeOf(url) in USUAL_PORTS))
    return 'must be an address such as "https://api.example.com/v1".';
  if (url.username || url.password)
    return "must not hold a user name or password. Use secret or secret_env_var.";
  if (url.search || url.hash)
    return "must not have a query or a fragment: only the scheme, host, port and path are matched.";
  const host = hostOf(url);
  const path = url.pathname.replace(/\/\*?$/, "");
  if (/.\*|^\*[^.]/.test(host) || path.includes("*"))
    return 'may use * only as the whole host, or its start: "*.example.com".';
  const namesPort = url.port !== "" || /^[^/]*:80(\/|$)/.test(text);
  return { scheme: hasScheme ? schemeOf(url) : null, host, port: namesPort ? portOf(url) : null, path };
}

function matchesHost({ host }: UrlPattern, url: URL): boolean {
  return host.startsWith("*") ? hostOf(url).endsWith(host.slice(1)) : hostOf(url) === host;
}

/** For allowing: the URL is inside the pattern however a server reads its path. */
export function matchesUrl(pattern: UrlPattern, url: URL): boolean {
  const usual = USUAL_PORTS[schemeOf(url)];
  if (
    usual === undefined ||
    (pattern.scheme ?? schemeOf(url)) !== schemeOf(url) ||
    !matchesHost(pattern, url)
  )
    return false;
  if (portOf(url) !== (pattern.port ?? (pattern.host === "*" ? portOf(url) : usual))) return false;
  return pattern.path === "" || (isBelow(url.pathname, pattern.path) && !climbs(url.pathname));
}

/** For denying: some server might read the URL as inside the pattern. Scheme and unnamed ports do not matter. */
export function mayMatchUrl(pattern: UrlPattern, url: URL): boolean {
  if (!matchesHost(pattern, url) || (pattern.port ?? portOf(url)) !== portOf(url)) return false;
  return climbs(url.pathname) || isBelow(loosePath(url.pathname), loosePath(pattern.path));
}

/** The one normal form of a path, for denying: what the most lenient server would take it for, with no final slash. */
function loosePath(path: string): string {
  const kept: string[] = [];
  for (const segment of segmentsOf(path)) {
    if (segment === "..") kept.pop();
    else if (segment !== "" && segment !== ".") kept.push(`/${segment}`);
  }
  return foldName(kept.join(""));
}

/** A rule's target around its URL: `POST `, `https`, `example.com:443`, `/orders`, `?page=2`. */
const TARGET = /^(.*?)([a-z*]+):\/\/([^/?]*)([^?]*)(.*)$/is;

/**
 * The normal forms of a target that holds a URL, or of a pattern for one: with and without its query
 * and a final slash. The first is the fullest. Scheme and usual ports do not matter, as for endpoints.
 */
function looseForms(target: string): string[] {
  const [, before, , authority = "", path = "", query = ""] = TARGET.exec(target) ?? [];
  if (before === undefined) return [foldName(decoded(target)).replace(/\/{2,}/g, "/")];
  const [, name = "", port = ""] = /^(.*?)(:[\d*]+)?$/s.exec(authority) ?? [];
  const host = URL.canParse(`http://${name}`) ? hostOf(new URL(`http://${name}`)) : name;
  const place = `${foldName(`${before}http`)}:/${host}${port.replace(/^:(80|443)$/, "")}${loosePath(path)}`;
  const search = foldName(decoded(query));
  return [place + search, `${place}/${search}`, place, `${place}/`];
}

/** For denying: some server might read the target as the pattern. The parameters that it names may stand anywhere. */
export function mayMatchTargetUrl(pattern: string, target: string): boolean {
  const [loose = "", , place] = looseForms(pattern);
  const forms = looseForms(target);
  if (forms.some((form) => matchesWildcard(loose, form))) return true;
  const wanted = parametersOf(pattern);
  if (place === undefined || wanted.length === 0) return false;
  const given = parametersOf(target);
  return (
    forms.slice(2).some((form) => matchesWildcard(place, form)) &&
    wanted.every((one) => given.some((parameter) => matchesWildcard(one, parameter)))
  );
}

function parametersOf(target: string): string[] {
  const query = TARGET.exec(target)?.[5]?.slice(1) ?? "";
  return foldName(decoded(query).replaceAll("+", " ")).split(/[&;]/).filter(Boolean);
}

/** For allowing: a `*` in the pattern's host stands for nothing beyond the host, and the path does not climb. */
export function staysInside(pattern: string, target: string): boolean {
  const [, , , authority, path = ""] = TARGET.exec(target) ?? [];
  if (authority === undefined || !pattern.includes("*") || !pattern.includes("/")) return true;
  const [, , , wanted, wantedPath] = TARGET.exec(pattern) ?? [];
  const onHost =
    wanted === undefined || (!wantedPath && wanted.endsWith("*")) || matchesWildcard(wanted, authority);
  return onHost && (wantedPath === "/*" || !climbs(path));
}

function isBelow(path: string, prefix: string): boolean {
  return path === prefix || path.startsWith(`${prefix}/`);
}

/** As the most lenient server would split it: decoded several times, at `\` too, without `;parameters`. */
function segmentsOf(path: string): string[] {
  return decoded(path)
    .split(/[/\\]/)
    .map((segment) => segment.split(/[;?#\0]/, 1)[0]?.trim() ?? "");
}

function decoded(text: string): string {
  let plain = text;
  for (let round = 0; round < 4 && plain.includes("%"); round++)
    plain = plain.replace(/(?:%[0-9a-f]{2})+/gi, (run) =>
      Buffer.from(run.replaceAll("%", ""), "hex").toString(),
    );
  return plain;
}

function climbs(path: string): boolean {
  return segmentsOf(path).includes("..");
}
