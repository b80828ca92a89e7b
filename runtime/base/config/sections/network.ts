import { X509Certificate } from "node:crypto";
import { unescape } from "node:querystring";
import * as z from "zod";
import { toAkshiError } from "../../common/errors.ts";
import { decodeText, readUserFile } from "../../common/text.ts";
import { BROKER_LIMITS } from "../../limits/broker.ts";
import { Outbound } from "../../network/outbound.ts";
import type { Scope } from "../scope.ts";

export const networkSchema = z.strictObject({
  use_proxy_env: z
    .boolean()
    .optional()
    .describe("True follows `HTTPS_PROXY`, `HTTP_PROXY`, `ALL_PROXY` and `NO_PROXY`. Default: false."),
  proxy: z
    .string()
    .optional()
    .describe("A proxy for HTTP and HTTPS, such as `http://proxy.example:3128`. It wins over the variables."),
  no_proxy: z
    .array(z.string().min(1))
    .optional()
    .describe("Hosts, domains and address ranges that are reached directly, besides those of `NO_PROXY`."),
  proxy_local: z
    .boolean()
    .optional()
    .describe("True sends loopback addresses and local routes through the proxy too. Default: false."),
  ca_file: z
    .string()
    .min(1)
    .optional()
    .describe("A file of certificate authorities to trust, besides the usual ones."),
});

export function resolveNetwork(raw: z.infer<typeof networkSchema> = {}, scope: Scope): Outbound {
  const variable = (name: string): [name: string, value: string] | undefined =>
    [name.toLowerCase(), name]
      .map((spelling): [string, string] => [spelling, scope.env[spelling]?.trim() ?? ""])
      .find(([, value]) => raw.use_proxy_env && value);
  const proxy = (name: string): string | null => {
    if (raw.proxy) return proxyUrl(raw.proxy, scope.at("proxy"), "");
    const [from, value] = variable(name) ?? variable("ALL_PROXY") ?? [];
    return value ? proxyUrl(value, scope.at("use_proxy_env"), `reads ${from}, which `) : null;
  };
  const proxies = { http: proxy("HTTP_PROXY"), https: proxy("HTTPS_PROXY") };
  if ((proxies.http ?? proxies.https) === null) {
    for (const key of ["use_proxy_env", "no_proxy", "proxy_local"] as const)
      if (raw[key]) scope.at(key).notice("has no effect, as no proxy is set. Connections are direct.");
  }
  const caFile = raw.ca_file ? scope.resolvePath(raw.ca_file) : null;
  return new Outbound({
    proxies,
    direct: [...(raw.no_proxy ?? []), variable("NO_PROXY")?.[1] ?? ""]
      .flatMap((list) => list.split(/[\s,]+/))
      .filter(Boolean),
    proxyLocal: raw.proxy_local ?? false,
    caFile,
    authorities: caFile ? readAuthorities(caFile, scope.at("ca_file")) : [],
  });
}

/** The proxies' passwords, in each form in which a server could repeat them. */
export function proxySecrets({ settings }: Outbound): string[] {
  return Object.values(settings.proxies).flatMap((proxy) => {
    const { username, password } = proxy ? new URL(proxy) : { username: "", password: "" };
    return password
      ? [password, unescape(password), Buffer.from(unescape(`${username}:${password}`)).toString("base64")]
      : [];
  });
}

/** The address may hold a password, so no error repeats it. */
function proxyUrl(written: string, scope: Scope, subject: string): string | null {
  const text = written.includes("://") ? written : `http://${written}`;
  if (URL.canParse(text) && /^https?:$/.test(new URL(text).protocol)) return new URL(text).href;
  scope.error(
    `${subject}must be an http or https proxy, such as "http://proxy.example:3128". Percent-encode any marks in a password.`,
  );
  return null;
}

function readAuthorities(path: string, scope: Scope): string[] {
  let bytes: Buffer;
  try {
    bytes = readUserFile(path, BROKER_LIMITS.maxCaFileBytes);
  } catch (error) {
    scope.error(toAkshiError(error).detail);
    return [];
  }
  try {
    // Windows exports one certificate as DER, which starts with a sequence of more than 255 bytes.
    const isDer = bytes[0] === 0x30 && bytes[1] === 0x82;
    const blocks = isDer
      ? null
      : decodeText(bytes).match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g);
    return (blocks ?? [bytes]).map((one) => new X509Certificate(one).toString());
  } catch {
    scope.error("must hold certificates, in PEM or DER. Export the authority's certificate again.");
    return [];
  }
}
