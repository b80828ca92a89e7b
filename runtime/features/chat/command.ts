import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printJson } from "../../base/command/output.ts";
import { type SharedNode, withSharedNode } from "../../base/command/shared-node.ts";
import { printable } from "../../base/common/strings.ts";
import type { Approval } from "../../engine/policy/approval-store.ts";
import { asText } from "../../services/tasks/task.ts";
import type { ChatItem } from "./methods.ts";

type Options = Globals & { conversation?: string };

export function register(program: Command): void {
  program
    .command("chat")
    .description("Talk with an agent that takes tasks, such as the assistant")
    .argument("<agent>")
    .argument("[message]", "say only this; without it, each line of input is a message")
    .option("--conversation <name>", "go on with this conversation, or start it")
    .action(
      action((options: Options, agent: string, message?: string) =>
        withSharedNode(options, (node) => new Chat(node, options, agent).run(message)),
      ),
    );
}

class Chat {
  readonly #conversation: string;
  readonly #interactive = process.stdin.isTTY && process.stderr.isTTY;
  readonly #input = createInterface({
    input: process.stdin,
    output: this.#interactive ? process.stderr : undefined,
  });
  #task: string | undefined;
  /** What has been printed since the last line of our own. */
  #said = "";
  #asking: AbortController | undefined;

  constructor(
    private readonly node: SharedNode,
    private readonly options: Options,
    private readonly agent: string,
  ) {
    this.#conversation = options.conversation ?? randomUUID();
  }

  async run(only?: string): Promise<void> {
    const lines = only === undefined ? this.#input[Symbol.asyncIterator]() : [only];
    this.#input.on("SIGINT", () => this.#interrupt());
    try {
      if (this.#interactive && only === undefined) this.#input.prompt();
      for await (const line of lines) {
        if (line.trim()) await this.#say(line.replace(/^\uFEFF/, ""));
        if (this.#interactive && only === undefined) this.#input.prompt();
      }
    } finally {
      this.#input.close();
    }
  }

  /** Ctrl-C cancels the answer in hand, or else ends the chat. */
  #interrupt(): void {
    if (this.#task) this.node.call("tasks.cancel", { id: this.#task }).catch(() => this.#input.close());
    else this.#input.close();
  }

  async #say(text: string): Promise<void> {
    const params = { agent: this.agent, text, conversation: this.#conversation };
    const task = await this.node.call("chat.say", params, (item: ChatItem) => this.#show(item));
    this.#task = undefined;
    this.#asking?.abort();
    const streamed = this.#endLine();
    if (task.status !== "completed") process.exitCode = 1;
    if (this.options.json) printJson({ type: "ended", task } satisfies ChatItem);
    else if (task.status !== "completed") note(`The task ended as ${task.status}: ${task.error}`);
    else if (!streamed.trim().endsWith(asText(task.output).trim()))
      process.stdout.write(`${printable(asText(task.output))}\n`);
  }

  #show(item: ChatItem): void {
    if (item.type === "sent") this.#task = item.id;
    if (this.options.json) return printJson(item);
    if (item.type === "text") {
      this.#said += item.text;
      process.stdout.write(printable(item.text));
      return;
    }
    this.#endLine();
    if (item.type === "progress") note(`  ${item.text}`);
    if (item.type === "approval") this.#approve(item.approval);
  }

  #endLine(): string {
    const said = this.#said;
    if (said && !said.endsWith("\n")) process.stdout.write("\n");
    this.#said = "";
    return said;
  }

  /** Only a person at a terminal is asked: piped lines are messages, and never answers. */
  #approve({ id, status, capability, detail, hidden_chars }: Approval): void {
    this.#asking?.abort();
    if (status !== "pending") return note(`  ${id}: ${status}`);
    note(`  ${this.agent} asks for ${capability}:\n${detail.replace(/^/gm, "  | ")}`);
    if (hidden_chars)
      note(`  NOT SHOWN: ${hidden_chars} characters. \`akshi approvals show ${id} --full\` has them.`);
    if (!this.#interactive) return note(`  Decide with \`akshi approvals approve ${id}\`, or deny.`);
    this.#asking = new AbortController();
    this.#input.question("  Allow it? [y/N] ", { signal: this.#asking.signal }, (answer) => {
      this.#asking = undefined;
      const decision = /^y(es)?$/i.test(answer.trim()) ? "approve" : "deny";
      this.node
        .call("approvals.decide", { id, decision })
        .catch((error: Error) => note(`  ${error.message}`));
    });
  }
}
