import * as z from "zod";
import { SEVERITIES, type Severity, severityRank } from "../../common/levels.ts";
import type { Scope } from "../scope.ts";
import { flag, seconds, text, toMs } from "./keys.ts";
import { isWebUrl } from "./telemetry.ts";

export const CHANNEL_NAMES = ["slack", "discord", "webhook", "email"] as const;
const NOTICE_KINDS = ["finding", "approval", "budget", "task"] as const;
export type NoticeKind = (typeof NOTICE_KINDS)[number];

const shared = {
  enabled: flag.describe("Default: false."),
  notify_on: z
    .array(z.enum(SEVERITIES))
    .optional()
    .describe('The severities of the findings to send. Default: `["critical"]`.'),
  events: z
    .array(z.enum(NOTICE_KINDS))
    .optional()
    .describe('What to send. Default: `["finding", "approval", "budget"]`.'),
  digest_secs: seconds.describe(
    "The least time between messages; what comes meanwhile is one digest. Default: 30.",
  ),
};
const hook = { ...shared, webhook_url: text.describe("Where to post. It is treated as a secret.") };
const address = z.string().regex(/^[^\r\n]*@[^\r\n]+$/, "must be one mail address");

export const channelsSchema = z.strictObject({
  slack: z
    .strictObject({ ...hook, channel: text.describe("A channel other than the webhook's own.") })
    .optional(),
  discord: z.strictObject(hook).optional(),
  webhook: z
    .strictObject({ ...hook, secret: text.describe("Signs each body, in the header `X-Akshi-Signature`.") })
    .optional(),
  email: z
    .strictObject({
      ...shared,
      smtp_host: text.describe("The mail server."),
      smtp_port: z.int().min(1).max(65_535).optional().describe("465 speaks TLS at once. Default: 587."),
      smtp_user: text.describe("With a user, TLS is required unless the server is on loopback."),
      smtp_pass: text.describe("The user's password. Write it as `${NAME}`."),
      from: address.optional().describe("The sender."),
      to: z.array(address).min(1).optional().describe("The recipients."),
    })
    .optional(),
});
type Raw = z.infer<typeof channelsSchema>;

export interface MailTarget {
  name: "email";
  host: string;
  port: number;
  login: { user: string; pass: string } | null;
  from: string;
  to: string[];
}

export interface HookTarget {
  name: "slack" | "discord" | "webhook";
  url: string;
  channel?: string;
  secret?: string;
}

export type Channel = (MailTarget | HookTarget) & {
  severities: Severity[];
  kinds: NoticeKind[];
  digestMs: number;
};

export interface ChannelsConfig {
  enabled: Channel[];
  /** Those of disabled channels too. */
  secrets: string[];
}

/** `approvalsTo` is `[approval] notify_channel`. */
export function resolveChannels(
  raw: Raw | undefined = {},
  scope: Scope,
  approvalsTo?: Channel["name"],
): ChannelsConfig {
  const enabled: Channel[] = [];
  for (const name of CHANNEL_NAMES) {
    const table = raw[name];
    if (table && table.enabled === undefined)
      scope.at(name).notice("sends nothing until you add enabled = true.");
    if (name === approvalsTo && !table?.enabled)
      scope.at(name).error("is named by [approval] notify_channel, so it needs enabled = true.");
    if (!table?.enabled) continue;
    const kinds = table.events ?? (approvalsTo ? ["finding", "budget"] : ["finding", "approval", "budget"]);
    const ranks = (table.notify_on ?? ["critical"]).map(severityRank);
    enabled.push({
      ...(name === "email"
        ? mailTarget(raw.email, scope.at(name))
        : hookTarget(name, raw[name], scope.at(name))),
      severities: SEVERITIES.filter((severity) => ranks.includes(severityRank(severity))),
      kinds: name === approvalsTo ? [...kinds, "approval"] : kinds,
      digestMs: toMs(table.digest_secs) ?? 30_000,
    });
  }
  const urls = [raw.slack, raw.discord, raw.webhook].map((table) => table?.webhook_url);
  return {
    enabled,
    secrets: [...urls, raw.webhook?.secret, raw.email?.smtp_pass].flatMap((one) => one ?? []),
  };
}

function hookTarget(
  name: HookTarget["name"],
  {
    webhook_url: url = "",
    channel,
    secret,
  }: { webhook_url?: string; channel?: string; secret?: string } = {},
  scope: Scope,
): HookTarget {
  if (!isWebUrl(url)) scope.at("webhook_url").error("must be an http or https URL.");
  return { name, url, channel, secret };
}

function mailTarget(raw: Raw["email"] = {}, scope: Scope): MailTarget {
  for (const key of ["smtp_host", "from", "to"] as const)
    if (raw[key] === undefined)
      scope.at(key).error("is needed to send mail. Add it, or set enabled = false.");
  const { smtp_user: user, smtp_pass: pass } = raw;
  if ((user === undefined) !== (pass === undefined))
    scope.error("needs both smtp_user and smtp_pass, or neither.");
  return {
    name: "email",
    host: raw.smtp_host ?? "",
    port: raw.smtp_port ?? 587,
    login: user && pass ? { user, pass } : null,
    from: raw.from ?? "",
    to: raw.to ?? [],
  };
}
