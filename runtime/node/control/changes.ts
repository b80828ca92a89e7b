/** What installing, deploying and mutating ask of the node. These are for the socket alone. */
import { z } from "zod";
import { readUserFile } from "../../base/common/text.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import { method } from "./method.ts";

const facts = z.record(z.string(), z.union([z.string(), z.array(z.string())]));
const agent = z.string();
const mutations = () => import("../../features/mutations/mutations.ts");

export const changeMethods = {
  "config.replace": method(
    z.object({ agent, base: z.string(), content: z.base64(), action: z.string(), target: z.string(), facts }),
    async (node, { content, ...change }, { operator }) => {
      const { changeConfig } = await import("../change-config.ts");
      await changeConfig(node, {
        ...change,
        bytes: Buffer.from(content, "base64"),
        facts: { ...change.facts, operator },
      });
    },
  ),

  "secrets.refuse": method(z.object({ files: z.array(z.string()) }), async (node, { files }) => {
    const { refuseSecrets } = await import("../secrets.ts");
    for (const file of files) refuseSecrets(node, file, readUserFile(file, SANDBOX_LIMITS.maxModuleBytes));
  }),

  /** One tick, to see whether the agent works. */
  "agents.try": method(z.object({ agent }), async ({ supervisor }, { agent }) => ({
    error: (await supervisor.member(agent).agent.tick()).error ?? null,
  })),

  "deploy.record": method(
    z.object({ action: z.string(), outcome: z.enum(["ok", "error"]), facts }),
    ({ receipts, config }, statement, { operator }) => {
      receipts.append(NODE_NAME, {
        ...statement,
        kind: "operator",
        target: config.name,
        facts: { ...statement.facts, operator },
      });
    },
  ),

  "mutation.propose": method(
    z.object({ agent, strategy: z.enum(["tighten", "optimize"]) }),
    async (node, request, client) => (await mutations()).propose(node, request, client),
  ),

  "mutation.apply": method(
    z.object({ proposal: z.unknown(), dry_run: z.boolean() }),
    async (node, { proposal, dry_run }, { operator }) =>
      (await mutations()).apply(node, proposal, dry_run, operator),
  ),

  "mutation.rollback": method(z.object({ agent }), async (node, { agent }, { operator }) =>
    (await mutations()).rollBack(node, agent, operator),
  ),
};
