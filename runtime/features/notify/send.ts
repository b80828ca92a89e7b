import { createHmac } from "node:crypto";
import { messageOf } from "../../base/common/errors.ts";
import { isObject } from "../../base/common/json.ts";
import { clip } from "../../base/common/strings.ts";
import type { HookTarget, MailTarget } from "../../base/config/sections/channels.ts";
import { NOTIFY_LIMITS } from "../../base/limits/notify.ts";
import type { Outbound } from "../../base/network/outbound.ts";
import { compose, discordBody, slackBody } from "./message.ts";
import type { Notice } from "./notice.ts";

/** A server's "no", with how long it asked to be left alone. */
export class Refusal extends Error {
  constructor(
    status: number,
    readonly retryAfterMs: number,
    said: string,
  ) {
    super(`the server answered ${status}${said && `: ${said}`}`);
  }
}

export interface Sender {
  /** The node's. */
  name: string;
  network: Outbound;
}

const MAX_ERROR_BYTES = 4096;
const MAX_ERROR_CHARS = 300;

/** Delivers one message that holds all of `notices`, or rejects. It resolves with the recipients who were refused while others got it. */
export function send(
  target: HookTarget | MailTarget,
  sender: Sender,
  notices: Notice[],
): Promise<string | null> {
  return target.name === "email" ? mail(target, sender, notices) : post(target, sender, notices);
}

function bodyFor({ name, channel }: HookTarget, node: string, notices: Notice[]): object {
  if (name === "slack") return slackBody(compose(node, notices), channel);
  if (name === "discord") return discordBody(compose(node, notices));
  return { type: "akshi.notification", version: 1, node, notices };
}

async function post(target: HookTarget, { name: node, network }: Sender, notices: Notice[]): Promise<null> {
  const body = JSON.stringify(bodyFor(target, node, notices));
  const headers = new Headers({ "content-type": "application/json" });
  if (target.secret)
    headers.set(
      "x-akshi-signature",
      `sha256=${createHmac("sha256", target.secret).update(body).digest("hex")}`,
    );
  const signal = AbortSignal.timeout(NOTIFY_LIMITS.sendTimeoutMs);
  const response = await network
    .fetch(target.url, {
      method: "POST",
      headers,
      body,
      signal,
      redirect: "manual",
    })
    .catch((error: Error) => {
      const cause = messageOf(error.cause ?? error);
      throw new Error(`its server cannot be reached: ${cause}. Check the address, and that the server is up`);
    });
  if (response.ok) {
    await response.body?.cancel();
    return null;
  }
  const { said, waitSecs } = reasonIn(await startOf(response));
  const retryAfterMs = (Number(response.headers.get("retry-after")) || waitSecs) * 1000;
  // A webhook's path is its credential, and error pages repeat it.
  const { pathname } = new URL(target.url);
  const safe = pathname.length > 1 ? said.replaceAll(pathname, "/...") : said;
  throw new Refusal(response.status, retryAfterMs, oneLine(safe));
}

async function startOf({ body }: Response): Promise<string> {
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of body ?? []) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length >= MAX_ERROR_BYTES) break;
    }
  } catch {
    // The status is known, and what arrived is enough.
  }
  return bytes.toString("utf8", 0, MAX_ERROR_BYTES);
}

/** Slack gives a word of plain text, and Discord an object with a message and the fields at fault. */
function reasonIn(text: string): { said: string; waitSecs: number } {
  try {
    const parsed: unknown = JSON.parse(text);
    if (!isObject(parsed) || typeof parsed.message !== "string") return { said: text, waitSecs: 0 };
    const faults = parsed.errors ? ` ${JSON.stringify(parsed.errors)}` : "";
    return { said: parsed.message + faults, waitSecs: Number(parsed.retry_after) || 0 };
  } catch {
    return { said: text, waitSecs: 0 };
  }
}

const oneLine = (text: string): string => clip(text.replace(/[\s\p{Cc}]+/gu, " ").trim(), MAX_ERROR_CHARS);

interface Rejection {
  recipient?: string;
  response?: string;
}

function refusedRecipients(rejections: Rejection[]): string {
  const each = rejections.map(({ recipient, response = "" }) => `${recipient} (${oneLine(response)})`);
  return `the mail server refused ${each.join(", ")}`;
}

async function mail(
  { host, port, login, from, to }: MailTarget,
  { name: node, network }: Sender,
  notices: Notice[],
): Promise<string | null> {
  const { createTransport } = await import("nodemailer");
  const loopback = /^(localhost|::1|127(\.\d+){3})$/.test(host);
  const timeoutMs = NOTIFY_LIMITS.sendTimeoutMs;
  const transport = createTransport({
    host,
    port,
    secure: port === 465,
    auth: login ?? undefined,
    requireTLS: login !== null && !loopback,
    // A relay on this machine seldom has a certificate that verifies, and nothing crosses a network.
    tls: { rejectUnauthorized: !loopback, ca: await network.authorities() },
    connectionTimeout: timeoutMs,
    greetingTimeout: timeoutMs,
    socketTimeout: timeoutMs,
  });
  const { subject, body } = compose(node, notices);
  try {
    const headers = { "auto-submitted": "auto-generated" };
    const { rejectedErrors = [] } = await transport.sendMail({
      from,
      to,
      subject,
      text: `${subject}\n\n${body}\n`,
      headers,
    });
    return rejectedErrors.length > 0 ? refusedRecipients(rejectedErrors) : null;
  } catch (error) {
    const { rejectedErrors } = error as { rejectedErrors?: Rejection[] };
    throw rejectedErrors ? new Error(refusedRecipients(rejectedErrors)) : error;
  } finally {
    transport.close();
  }
}
