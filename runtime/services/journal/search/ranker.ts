import { type ChildProcess, fork } from "node:child_process";
import { AkshiError, type ErrorBody } from "../../../base/common/errors.ts";
import { installed } from "../../../base/common/install.ts";
import { Turns } from "../../../base/common/turns.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import { StaleIndex, isDamage } from "./index-file.ts";
import type { Match } from "./index-reader.ts";
import type { Ranking } from "./rank.ts";

/** `cause` is SQLite's own code. */
export type RankerReply = { matches: Match[] } | { error: ErrorBody; cause?: string };

const START_MS = 30_000;
const IDLE_MS = 300_000;

/** Runs searches in a process, because only a kill stops a query of SQLite's. Journals take turns. */
export class Ranker {
  readonly #turns = new Turns("searches", JOURNAL_LIMITS.maxWaitingSearches);
  #child: ChildProcess | undefined;
  #idle: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly path: string) {}

  async rank(ranking: Ranking): Promise<Match[]> {
    const reply = await this.#turns.take(ranking.query.topic ?? "", () => this.#ask(ranking));
    if ("matches" in reply) return reply.matches;
    const { code, detail } = reply.error;
    const lost = reply.cause === "SQLITE_CANTOPEN" || isDamage({ code: reply.cause });
    throw lost ? new StaleIndex(detail) : new AkshiError(code, detail);
  }

  close(): void {
    this.#closed = true;
    this.#end();
  }

  async #ask(ranking: Ranking): Promise<RankerReply> {
    if (this.#closed) throw new AkshiError("cancelled", "the node is stopping");
    clearTimeout(this.#idle);
    try {
      const child = this.#child ?? (await this.#start());
      child.send(ranking);
      const reply = await nextReply(child, JOURNAL_LIMITS.maxSearchMs);
      this.#idle = setTimeout(() => this.#end(), IDLE_MS).unref();
      return reply;
    } catch (error) {
      this.#end();
      throw error;
    }
  }

  async #start(): Promise<ChildProcess> {
    const child = fork(installed("dist", "search.js"), [this.path], {
      execArgv: [],
      env: {},
      stdio: "ignore",
    });
    const forget = (): void => void (this.#child === child && this.#end());
    this.#child = child.on("error", forget).on("exit", forget);
    await nextReply(child, START_MS);
    child.unref();
    child.channel?.unref();
    return child;
  }

  #end(): void {
    const child = this.#child;
    this.#child = undefined;
    clearTimeout(this.#idle);
    child?.kill("SIGKILL");
  }
}

function nextReply(child: ChildProcess, ms: number): Promise<RankerReply> {
  return new Promise((resolve, reject) => {
    const settle = (reply: RankerReply | AkshiError): void => {
      clearTimeout(timer);
      child.off("message", settle).off("exit", died).off("error", died);
      if (reply instanceof AkshiError) reject(reply);
      else resolve(reply);
    };
    const died = (): void => settle(new AkshiError("io_error", "the search process ended. Search again"));
    const late = new AkshiError(
      "limit_exceeded",
      `the search took more than ${ms} ms. Use fewer or rarer words`,
    );
    const timer = setTimeout(settle, ms, late);
    child.on("message", settle).on("exit", died).on("error", died);
  });
}
