import { AkshiError } from "../common/errors.ts";
import { didYouMean } from "../common/strings.ts";
import type { AgentConfig } from "../config/types.ts";
import { AGENT_LIMITS } from "../limits/node.ts";
import { type Pool, stopping } from "../sandbox/pool.ts";
import { Agent, type AgentParts } from "./agent.ts";
import { Schedule } from "./schedule.ts";

/** The widest gap between the phases of two agents with equal intervals. */
const PHASE_STEP_MS = 50;

/** All the agents of a node. */
export class Supervisor {
  readonly #members = new Map<string, { agent: Agent; schedule: Schedule }>();
  #stopping = false;

  constructor(
    configs: readonly AgentConfig[],
    private readonly parts: AgentParts & { pool: Pool },
  ) {
    const intervalOf = ({ schedule }: AgentConfig): number =>
      "intervalMs" in schedule ? schedule.intervalMs : 0;
    const peers = new Map<number, number>();
    for (const config of configs) peers.set(intervalOf(config), (peers.get(intervalOf(config)) ?? 0) + 1);
    const placed = new Map<number, number>();
    for (const config of configs) {
      const interval = intervalOf(config);
      const place = placed.get(interval) ?? 0;
      placed.set(interval, place + 1);
      const phaseMs = place * Math.min(interval / (peers.get(interval) ?? 1), PHASE_STEP_MS);
      const agent = new Agent(config, parts);
      this.#members.set(config.name, { agent, schedule: new Schedule(agent, parts.logs, phaseMs) });
    }
  }

  get agents(): Agent[] {
    return [...this.#members.values()].map(({ agent }) => agent);
  }

  get stopping(): boolean {
    return this.#stopping;
  }

  member(name: string): { agent: Agent; schedule: Schedule } {
    const member = this.#members.get(name);
    if (member) return member;
    throw new AkshiError(
      "not_found",
      `there is no agent named ${JSON.stringify(name)}.${didYouMean(name, [...this.#members.keys()])}`,
    );
  }

  start(): void {
    for (const { agent, schedule } of this.#members.values()) if (agent.config.enabled) schedule.start();
  }

  /** Ticks each enabled agent, and again while it has a backlog and makes progress. Nothing restarts. */
  async runOnce(): Promise<void> {
    const workThrough = async (agent: Agent): Promise<void> => {
      for (let more = true; more && !this.#stopping;) {
        const { error, againMs, progressed } = await agent.tick();
        more = !error && againMs === 0 && progressed === true;
        if (more && agent.ticks >= AGENT_LIMITS.maxTicksOnce) {
          return agent.fail(
            new AkshiError("limit_exceeded", `it still had a backlog after ${agent.ticks} ticks`).toJSON(),
          );
        }
      }
    };
    await Promise.all(this.agents.filter(({ config }) => config.enabled).map(workThrough));
  }

  /** Running ticks get `graceMs` to finish. Those that are waiting on someone end at once. */
  async stop(graceMs: number): Promise<void> {
    const { ticker, pool, components } = this.parts;
    this.#stopping = true;
    for (const { schedule } of this.#members.values()) schedule.stop();
    pool.drain();
    components.stop();
    for (const session of ticker.running.values()) session.forbidWaiting();
    const timer = setTimeout(() => ticker.running.forEach((session) => session.kill(stopping())), graceMs);
    await Promise.all(this.agents.map((agent) => agent.settled));
    clearTimeout(timer);
    await pool.close();
  }
}
