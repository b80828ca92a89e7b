import type { Clock } from "../../base/common/clock.ts";
import { messageOf } from "../../base/common/errors.ts";
import type { Events, NodeEvent } from "../../base/common/events.ts";
import { plural } from "../../base/common/strings.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import type { Channel, ChannelsConfig } from "../../base/config/sections/channels.ts";
import { NOTIFY_LIMITS } from "../../base/limits/notify.ts";
import type { Database } from "../../base/store/database.ts";
import type { Findings } from "../../base/store/findings.ts";
import type { Logs } from "../../base/store/logs.ts";
import { approvalNoticeId, findingNotice, type Notice, noticeOf } from "./notice.ts";
import { Outbox } from "./outbox.ts";
import { Refusal, send, type Sender } from "./send.ts";

export interface DispatcherNeeds {
  config: Sender & { channels: ChannelsConfig };
  database: Database;
  clock: Clock;
  events: Events;
  findings: Findings;
  logs: Logs;
}

/** Feeds one channel's outbox from the node's events, and empties it one message at a time. */
export class Dispatcher {
  readonly #outbox: Outbox;
  readonly #unsubscribe: () => void;
  #timer: NodeJS.Timeout | undefined;
  #sending: Promise<void> | undefined;
  #notBefore = 0;
  #failures = 0;
  #overflowing = false;
  #closed = false;

  constructor(
    private readonly parts: DispatcherNeeds,
    private readonly channel: Channel,
  ) {
    this.#outbox = new Outbox(parts.database, parts.clock, channel.name);
    this.#catchUp();
    this.#unsubscribe = parts.events.subscribe((event) => {
      try {
        this.#consider(event);
      } catch (error) {
        // Whoever raised the event has done its work, and must not fail for this.
        this.#log("error", `a notice could not be stored: ${messageOf(error)}`);
      }
    });
    this.#schedule();
  }

  /** With `flush`, what is waiting gets one last attempt. What stays unsent goes at the next start. */
  async close(flush: boolean): Promise<void> {
    this.#closed = true;
    this.#unsubscribe();
    clearTimeout(this.#timer);
    await this.#sending;
    while (flush && this.#failures === 0 && this.#outbox.unsent > 0) await this.#deliver();
  }

  /** A finding that was stored just before a crash raised no event. A new channel starts from now. */
  #catchUp(): void {
    const { findings, database } = this.parts;
    const since = this.#outbox.cursor;
    const last = findings.read({ limit: 1, latest: true })[0]?.seq ?? 0;
    if (since === last) return;
    database.transaction(() => {
      const missed =
        since === undefined ? [] : findings.read({ since, limit: NOTIFY_LIMITS.maxQueued, latest: true });
      const recent = missed.filter(({ ts }) => Date.parse(ts) > this.parts.clock() - NOTIFY_LIMITS.keepMs);
      for (const notice of recent.map(findingNotice)) if (this.#wants(notice)) this.#enqueue(notice);
      this.#outbox.advance(last);
    });
  }

  #wants({ kind, severity }: Notice): boolean {
    return (
      this.channel.kinds.includes(kind) && (kind !== "finding" || this.channel.severities.includes(severity))
    );
  }

  #consider(event: NodeEvent): void {
    if (event.type === "approval_decided") return this.#outbox.withdraw(approvalNoticeId(event.data.id));
    const notice = noticeOf(event);
    if (!notice || !this.#wants(notice)) return;
    this.parts.database.transaction(() => {
      this.#enqueue(notice);
      if (event.type === "finding") this.#outbox.advance(event.data.seq);
    });
    this.#schedule();
  }

  #enqueue(notice: Notice): void {
    const full = this.#outbox.unsent >= NOTIFY_LIMITS.maxQueued;
    if (!full) this.#outbox.add(notice);
    else if (!this.#overflowing)
      this.#log("error", `${NOTIFY_LIMITS.maxQueued} notices wait; new ones are dropped`);
    this.#overflowing = full;
  }

  #schedule(): void {
    if (this.#closed || this.#timer || this.#outbox.unsent === 0) return;
    const due = (): void => {
      this.#sending = this.#deliver().then(() => {
        this.#timer = undefined;
        this.#schedule();
      });
    };
    this.#timer = setTimeout(due, Math.max(NOTIFY_LIMITS.gatherMs, this.#notBefore - performance.now()));
  }

  async #deliver(): Promise<void> {
    const { maxPerWebhook, maxQueued, maxBackoffMs } = NOTIFY_LIMITS;
    try {
      const lost = this.#outbox.expire();
      if (lost > 0) this.#log("error", `gave up on ${plural(lost, "notice")} after a day`);
      const batch = this.#outbox.oldest(this.channel.name === "webhook" ? maxPerWebhook : maxQueued);
      const last = batch.at(-1);
      if (!last) return;
      const refused = await send(
        this.channel,
        this.parts.config,
        batch.map(({ notice }) => notice),
      );
      this.#outbox.markSent(last.seq);
      // Sending it again would repeat it for those who have it.
      if (refused) this.#log("error", `delivered only in part: ${refused}`);
      this.#failures = 0;
      this.#notBefore = performance.now() + this.channel.digestMs;
    } catch (error) {
      const asked = error instanceof Refusal ? error.retryAfterMs : 0;
      const pauseMs = Math.min(Math.max(1000 * 2 ** this.#failures++, asked), maxBackoffMs);
      this.#notBefore = performance.now() + pauseMs;
      const next = this.#closed ? "at the next start" : `in ${pauseMs / 1000} s`;
      this.#log("warn", `not delivered (${messageOf(error)}); trying again ${next}`);
    }
  }

  #log(level: "warn" | "error", text: string): void {
    this.parts.logs.write(NODE_NAME, level, `[channels.${this.channel.name}] ${text}`);
  }
}
