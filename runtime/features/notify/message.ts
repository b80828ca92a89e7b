/** Notices as each channel shows them. An agent's text stays text: it mentions nobody and makes no link. */
import { severityRank } from "../../base/common/levels.ts";
import { clip, plural } from "../../base/common/strings.ts";
import { NOTIFY_LIMITS } from "../../base/limits/notify.ts";
import type { Notice } from "./notice.ts";

export interface Message {
  subject: string;
  body: string;
}

const DISCORD_MAX_CHARS = 2000;

function headline({ kind, severity, agent, title }: Notice): string {
  return `[${kind === "finding" ? severity : kind}] ${agent}: ${title}`;
}

/** Someone is blocked on an approval, so those come first. */
function urgency({ kind, severity }: Notice): number {
  return kind === "approval" ? Number.MAX_SAFE_INTEGER : severityRank(severity);
}

export function compose(node: string, notices: Notice[]): Message {
  const [only] = notices;
  if (only && notices.length === 1) return { subject: `${node} ${headline(only)}`, body: only.detail };
  const listed = notices.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, NOTIFY_LIMITS.maxListed);
  const lines = listed.map(headline);
  if (notices.length > listed.length) lines.push(`and ${notices.length - listed.length} more`);
  return { subject: `${node}: ${plural(notices.length, "notice")}`, body: lines.join("\n") };
}

function withoutMentions({ subject, body }: Message): string {
  return `${subject}\n${body}`.trim().replace(/@(?=everyone|here|channel)/gi, "@\u200b");
}

export function slackBody(message: Message, channel: string | undefined): object {
  const text = withoutMentions(message)
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;");
  return {
    text,
    channel,
    mrkdwn: false,
    parse: "none",
    link_names: false,
    unfurl_links: false,
    unfurl_media: false,
  };
}

export function discordBody(message: Message): object {
  const content = withoutMentions(message).replace(/[\\*_~`|<>[\]#]/g, "\\$&");
  // Flag 4 stops Discord from fetching and showing the links in it.
  return { content: clip(content, DISCORD_MAX_CHARS), allowed_mentions: { parse: [] }, flags: 4 };
}
