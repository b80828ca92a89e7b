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
  const loose = (path: string): string =>
    segmentsOf(path)
      .filter((part) => part !== "" && part !== ".")
      .map((part) => `/${part}`)
      .join("")
      .toLowerCase();
  return climbs(url.pathname) || isBelow(loose(url.pathname), loose(pattern.path));
}

function isBelow(path: string, prefix: string): boolean {
  return path === prefix || path.startsWith(`${prefix}/`);
}

/** As the most lenient server would split it: decoded several times, at `\` too, without `;parameters`. */
function segmentsOf(path: string): string[] {
  let decoded = path;
  for (let round = 0; round < 4; round++) {
    decoded = decoded.replace(/%([0-9a-f]{2})/gi, (_all, code: string) =>
      String.fromCharCode(parseInt(code, 16)),
    );
  }
  return decoded.split(/[/\\]/).map((segment) => segment.split(/[;?#\0]/, 1)[0]?.trim() ?? "");
}

function climbs(path: string): boolean {
  return segmentsOf(path).includes("..");
}
