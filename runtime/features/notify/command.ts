import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult } from "../../base/command/output.ts";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { Redactor } from "../../base/common/redactor.ts";
import { loadConfig } from "../../base/config/load.ts";
import type { Notice } from "./notice.ts";
import { send } from "./send.ts";

export function register(program: Command): void {
  program
    .command("notify")
    .description("Work with the notification channels")
    .command("test")
    .description("Send a message through every enabled channel")
    .action(action(testChannels));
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
