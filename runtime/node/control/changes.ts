/** What installing and deploying ask of the node. These are for the socket alone. */
import * as z from "zod";
import { readUserFile } from "../../base/common/text.ts";
import type { ConfigChange } from "../../base/config/change.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { SecretHolders } from "../../services/broker/leaving.ts";

interface Needs extends SecretHolders {
  supervisor: Supervisor;
  changeConfig(change: ConfigChange): Promise<void>;
}

const method = methodsNeeding<Needs>();

const facts = z.record(z.string(), z.union([z.string(), z.array(z.string())]));
const agent = z.string();

export const changeMethods = {
  "config.replace": method(
    z.object({ agent, base: z.string(), content: z.base64(), action: z.string(), target: z.string(), facts }),
    async (node, { content, ...change }, { operator }) => {
      await node.changeConfig({
        ...change,
        bytes: Buffer.from(content, "base64"),
        facts: { ...change.facts, operator },
      });
    },
  ),

  "secrets.refuse": method(z.object({ files: z.array(z.string()) }), async (node, { files }) => {
    const { refuseSecrets } = await import("../../services/broker/leaving.ts");
    for (const file of files) refuseSecrets(node, file, readUserFile(file, SANDBOX_LIMITS.maxModuleBytes));
  }),

  /** One tick, to see whether the agent works. */
  "agents.try": method(z.object({ agent }), async ({ supervisor }, { agent }) => ({
    error: (await supervisor.member(agent).agent.tick()).error ?? null,
  })),
};
