import { isIP } from "node:net";
import * as z from "zod";
import type { Scope } from "../scope.ts";
import { count, flag, seconds, spellingOf, text, toMs } from "./keys.ts";

export const dashboardSchema = z.strictObject({
  enabled: flag.describe("Whether to serve the dashboard and the HTTP API. Default: true."),
  port: z.int().min(0).max(65_535).optional().describe("0 takes any free port. Default: 3210."),
  bind: text.describe("The address to listen on. Default: `127.0.0.1`."),
  auth: flag.describe("False needs no token, and is allowed only on loopback. Default: true."),
  token: z
    .string()
    .regex(/^[\x21-\x7e]+$/, "must be visible ASCII characters, with no spaces, and not empty")
    .optional()
    .describe("The API's token. Default: one made at the first start, which `akshi token` prints."),
  allowed_hosts: z
    .array(z.string().min(1))
    .optional()
    .describe("Host names that the node answers to, besides addresses, `localhost` and its own host name."),
  cors_origins: z.array(z.string()).optional().describe("Other origins whose pages may call the API."),
  rate_limit: count.describe("Requests a minute from one address; 0 is unlimited. Default: 300."),
  rate_limit_burst: z
    .int()
    .min(1)
    .optional()
    .describe("Requests that may come at once. Default: 50, or a sixth of a higher `rate_limit`."),
  tls_cert: text.describe("A PEM certificate chain. With `tls_key`, the node serves HTTPS."),
  tls_key: text.describe("The certificate's PEM key."),
  sse_keepalive_secs: seconds.describe("The pause between keep-alive events on a stream. Default: 15."),
  bind_address: spellingOf("bind", text),
});

export interface DashboardConfig {
  enabled: boolean;
  port: number;
  bind: string;
  auth: boolean;
  token: string | null;
  allowedHosts: string[];
  corsOrigins: string[];
  keepaliveMs: number;
  /** `perMinute` is 0 for no limit. */
  rate: { perMinute: number; burst: number };
  tls: { certFile: string; keyFile: string } | null;
}

export function resolveDashboard(
  raw: z.infer<typeof dashboardSchema> | undefined = {},
  scope: Scope,
): DashboardConfig {
  const bind = scope.oneOf({ bind: raw.bind, bind_address: raw.bind_address }) ?? "127.0.0.1";
  if (bind !== "127.0.0.1" && bind !== "localhost" && !isIP(bind)) {
    scope
      .at(raw.bind ? "bind" : "bind_address")
      .error('must be an IP address, such as "127.0.0.1". The port has its own key.');
  }
  const loopback = bind === "localhost" || bind === "::1" || bind.startsWith("127.");
  if (raw.auth === false && !loopback) {
    scope.at("auth").error(`cannot be false while listening on ${bind}. Remove it, or bind to 127.0.0.1.`);
  }
  const corsOrigins = (raw.cors_origins ?? []).map((written, index) => {
    const origin = URL.canParse(written) ? new URL(written).origin : "null";
    if (origin === "null")
      scope.at("cors_origins", index).error('must be an origin, such as "https://ops.example.com".');
    return origin;
  });
  const { tls_cert: cert, tls_key: key, rate_limit: perMinute = 300 } = raw;
  if ((cert === undefined) !== (key === undefined))
    scope.at(cert ? "tls_cert" : "tls_key").error("needs both tls_cert and tls_key.");
  const usualBurst = Math.min(perMinute, Math.max(50, Math.floor(perMinute / 6)));
  return {
    rate: { perMinute, burst: raw.rate_limit_burst ?? usualBurst },
    tls: cert && key ? { certFile: scope.resolvePath(cert), keyFile: scope.resolvePath(key) } : null,
    enabled: raw.enabled ?? true,
    port: raw.port ?? 3210,
    bind,
    auth: raw.auth ?? true,
    token: raw.token ?? null,
    allowedHosts: (raw.allowed_hosts ?? []).map((host) => host.toLowerCase()),
    corsOrigins,
    keepaliveMs: toMs(raw.sse_keepalive_secs) ?? 15_000,
  };
}
