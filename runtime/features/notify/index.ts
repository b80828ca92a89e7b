import type { Feature } from "../../base/feature.ts";
import type { DispatcherNeeds } from "./dispatcher.ts";

/** Telling people of findings, approvals and budgets, by webhook, chat and mail. */
export const notify: Feature<DispatcherNeeds & { options: { mode: string } }> = {
  commands: [{ words: ["notify"], group: "Observe", load: () => import("./command.ts") }],
  async join(needs) {
    const { enabled } = needs.config.channels;
    if (enabled.length === 0) return {};
    const { Dispatcher } = await import("./dispatcher.ts");
    const dispatchers = enabled.map((channel) => new Dispatcher(needs, channel));
    // A command that only borrowed the data folder does not wait for a mail server.
    return {
      close: () => Promise.all(dispatchers.map((one) => one.close(needs.options.mode !== "passive"))),
    };
  },
};
