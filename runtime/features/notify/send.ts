import { createHmac } from "node:crypto";
import { messageOf } from "../../base/common/errors.ts";
import type { HookTarget, MailTarget } from "../../base/config/sections/channels.ts";
import { NOTIFY_LIMITS } from "../../base/limits/notify.ts";
import { compose, discordBody, slackBody } from "./message.ts";
import type { Notice } from "./notice.ts";

/** A server's "no", with how long it asked to be left alone. */
export class Refusal extends Error {
  constructor(
    status: number,
    readonly retryAfterMs: number,
  ) {
    super(`the server answered ${status}`);
  }
}

/** Delivers one message that holds all of `notices`, or rejects. */
export function send(target: HookTarget | MailTarget, node: string, notices: Notice[]): Promise<void> {
  return target.name === "email" ? mail(target, node, notices) : post(target, node, notices);
}

function bodyFor({ name, channel }: HookTarget, node: string, notices: Notice[]): object {
  if (name === "slack") return slackBody(compose(node, notices), channel);
  if (name === "discord") return discordBody(compose(node, notices));
  return { type: "akshi.notification", version: 1, node, notices };
}

async function post(target: HookTarget, node: string, notices: Notice[]): Promise<void> {
  const body = JSON.stringify(bodyFor(target, node, notices));
  const headers = new Headers({ "content-type": "application/json" });
  if (target.secret)
    headers.set(
      "x-akshi-signature",
      `sha256=${createHmac("sha256", target.secret).update(body).digest("hex")}`,
    );
  const signal = AbortSignal.timeout(NOTIFY_LIMITS.sendTimeoutMs);
  const response = await fetch(target.url, {
    method: "POST",
    headers,
    body,
    signal,
    redirect: "manual",
  }).catch((error: Error) => {
    const cause = messageOf(error.cause ?? error);
    throw new Error(`its server cannot be reached: ${cause}. Check the address, and that the server is up`);
  });
  await response.body?.cancel();
  if (!response.ok)
    throw new Refusal(response.status, Number(response.headers.get("retry-after")) * 1000 || 0);
}

async function mail(
  { host, port, login, from, to }: MailTarget,
  node: string,
  notices: Notice[],
): Promise<void> {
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
    tls: { rejectUnauthorized: !loopback },
    connectionTimeout: timeoutMs,
    greetingTimeout: timeoutMs,
    socketTimeout: timeoutMs,
  });
  const { subject, body } = compose(node, notices);
  try {
    const headers = { "auto-submitted": "auto-generated" };
    await transport.sendMail({ from, to, subject, text: `${subject}\n\n${body}\n`, headers });
  } finally {
    transport.close();
  }
}
