import type { Command } from "commander";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { Redactor } from "../../base/common/redactor.ts";
import { loadConfig } from "../../base/config/load.ts";
import type { Notice } from "../../features/notify/notice.ts";
import { send } from "../../features/notify/send.ts";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult } from "../../base/command/output.ts";
import { withRunningNode } from "../reach.ts";

export function register(program: Command): void {
  program
    .command("dashboard")
    .description("Print a link that logs a browser in, once")
    .action(action(printLink));
  program
    .command("notify")
    .description("Work with the notification channels")
    .command("test")
    .description("Send a message through every enabled channel")
    .action(action(testChannels));
}

async function printLink(options: Globals): Promise<void> {
  const result = await withRunningNode(options, (node) => node.call("dashboard.link", {}));
  printResult(options, result, ({ link }) => link);
}

async function testChannels(options: Globals): Promise<void> {
  const { name, network, channels } = loadConfig(options.config).config;
  if (channels.enabled.length === 0)
    throw new AkshiError(
      "invalid_config",
      "no channel is enabled. Add [channels.slack], say, with enabled = true.",
    );
  const redactor = new Redactor();
  for (const secret of channels.secrets) redactor.add(secret);
  const notice: Notice = {
    id: `test:${Date.now()}`,
    kind: "finding",
    severity: "info",
    agent: "akshi",
    title: "A test of this channel",
    detail: "Sent by: akshi notify test",
  };
  const results = await Promise.all(
    channels.enabled.map(async (channel) => ({
      channel: channel.name,
      error: await send(channel, { name, network }, [notice]).then(
        (refused) => refused && redactor.text(`sent only in part: ${refused}`),
        (error: unknown) => redactor.text(messageOf(error)),
      ),
    })),
  );
  printResult(options, results, () =>
    results.map(({ channel, error }) => `${channel}: ${error ?? "sent"}`).join("\n"),
  );
  if (results.some(({ error }) => error !== null)) process.exitCode = 1;
}
