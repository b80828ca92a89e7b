import type { ChatMessage, Context, Task } from "akshi-sdk";

const KEEP_MS = 30 * 86_400_000;
/** More than any window holds, in messages and in characters. */
const MAX_RECALLED = { messages: 1000, chars: 2_000_000 };
const UNKNOWN =
  "Error: the work stopped here, so this call may or may not have happened. It was not repeated.";

/**
 * The messages of one sender's conversation, kept in the agent's database if it is granted one. A call is
 * stored before it is made, so that none is made twice after a crash.
 */
export class Conversation {
  readonly durable: boolean;
  /** Of the tasks before this one. */
  readonly earlier: ChatMessage[] = [];
  readonly current: ChatMessage[] = [];
  readonly #key: string;

  constructor(
    private readonly ctx: Context,
    private readonly task: Task,
    capabilities: string[],
  ) {
    this.durable = capabilities.includes("database.read") && capabilities.includes("database.write");
    this.#key = JSON.stringify([task.from, task.context?.id ?? task.id]);
    if (this.durable) this.#recall();
    closeCalls(this.earlier, (result) => this.earlier.push(result));
    closeCalls(this.current, (result) => this.add(result));
    if (this.current.length > 0) return;
    const { input, feedback } = task;
    const asked = typeof input === "string" ? input : JSON.stringify(input);
    this.add({
      role: "user",
      content: feedback ? `${asked}\n\nFeedback on an earlier answer: ${feedback}` : asked,
    });
  }

  /** How often the model has answered for this task. An answer that could not be used left a note from the user. */
  get steps(): number {
    return this.current.filter(({ role }) => role !== "tool").length - 1;
  }

  /** The last word, if it was stored and the task was then delivered again. */
  get answer(): string | undefined {
    const last = this.current.at(-1);
    return last?.role === "assistant" ? last.content : undefined;
  }

  add(message: ChatMessage): void {
    this.current.push(message);
    if (!this.durable) return;
    const row = [this.#key, this.task.id, Date.now(), JSON.stringify(message)];
    this.ctx.dbExec("INSERT INTO messages_v1 (conversation, task, time, message) VALUES (?, ?, ?, ?)", row);
  }

  #recall(): void {
    const { ctx, task } = this;
    ctx.dbExec(`CREATE TABLE IF NOT EXISTS messages_v1 (
      seq INTEGER PRIMARY KEY, conversation TEXT NOT NULL, task TEXT NOT NULL, time INTEGER NOT NULL, message TEXT NOT NULL)`);
    ctx.dbExec("CREATE INDEX IF NOT EXISTS messages_v1_by_conversation ON messages_v1 (conversation, seq)");
    const rows = ctx.dbQuery(
      `SELECT task, message FROM (
         SELECT seq, task, message, sum(length(message)) OVER newest AS chars, row_number() OVER newest AS place
         FROM messages_v1 WHERE conversation = ? WINDOW newest AS (ORDER BY seq DESC))
       WHERE task = ? OR (chars <= ? AND place <= ?) ORDER BY seq`,
      [this.#key, task.id, MAX_RECALLED.chars, MAX_RECALLED.messages],
    );
    for (const row of rows) {
      const message = JSON.parse(String(row.message)) as ChatMessage;
      if (row.task === task.id) this.current.push(message);
      else if (message.role === "user") {
        closeCalls(this.earlier, (result) => this.earlier.push(result));
        this.earlier.push(message);
      } else if (this.earlier.length > 0) this.earlier.push(message);
    }
    if (this.current.length === 0)
      ctx.dbExec("DELETE FROM messages_v1 WHERE time < ?", [Date.now() - KEEP_MS]);
  }
}

/** Vendors refuse a call that has no result. */
function closeCalls(messages: ChatMessage[], add: (result: ChatMessage) => void): void {
  let results = 0;
  while (messages.at(-1 - results)?.role === "tool") results++;
  const turn = messages.at(-1 - results);
  for (const { id } of turn?.role === "assistant" ? (turn.tool_calls?.slice(results) ?? []) : [])
    add({ role: "tool", tool_call_id: id, content: UNKNOWN });
}
