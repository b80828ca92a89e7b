import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { loadConfig } from "../../base/config/load.ts";
import { agentNamed, type Config } from "../../base/config/schema.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { Operation } from "../../engine/capabilities/operation.ts";
import type { Approvals } from "../../engine/gate/approvals.ts";
import { Gate } from "../../engine/gate/gate.ts";
import { Judge } from "../../engine/gate/judge.ts";
import { Recorder } from "../../engine/gate/recorder.ts";
import type { Records } from "../../engine/gate/records.ts";
import { protectedPaths } from "../../engine/policy/protected-paths.ts";

/** Where a coding client stands, which decides its profile and its variables. */
export const standpoint = z.object({
  config: z.string(),
  cwd: z.string(),
  env: z.record(z.string(), z.string()),
  agent: z.string().optional(),
});

export type Standpoint = z.infer<typeof standpoint>;

export interface Door {
  config: Config;
  agent: AgentConfig;
  judge: Judge;
  protectedPaths: readonly string[];
  /** Takes up the config as it is on disk now. If that fails, it throws, and the door refuses every call. */
  refresh(): void;
  /** The node's gate and records, with this client's policy and these operations. */
  gate(operations: Operation[], approvals: Pick<Approvals, "obtain">): Gate;
}

/** The config as it is on disk now, seen from the client's folder. One node thus serves clients with different profiles. */
export function openDoor(
  records: Records,
  from: Standpoint,
  config = loadConfig(from.config, from.env, from.cwd).config,
): Door {
  if (config.dataDirectory !== records.folder.root)
    throw new AkshiError("conflict", `${config.file} does not belong to the node on ${records.folder.root}`);
  const closed = protectedPaths(config);
  const judge = new Judge({ ...records, config, protectedPaths: closed });
  const agentIn = (one: Config): AgentConfig =>
    from.agent === undefined ? one.client.agent : agentNamed(one, from.agent);
  const door: Door = {
    config,
    agent: agentIn(config),
    judge,
    protectedPaths: closed,
    refresh() {
      judge.amend(door.agent.name, null);
      Object.assign(config, loadConfig(from.config, from.env, from.cwd).config);
      door.agent = agentIn(config);
      judge.amend(door.agent.name, door.agent);
    },
    gate: (operations, approvals) =>
      new Gate({ ...records, operations, judge, approvals, recorder: new Recorder(records) }),
  };
  return door;
}
