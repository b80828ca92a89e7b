import { AkshiError } from "../../base/common/errors.ts";
import { didYouMean } from "../../base/common/strings.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { CompiledComponent } from "../sandbox/manifest.ts";
import { type Pool, stopping } from "../sandbox/pool.ts";
import { Agent, type AgentParts, type AgentState } from "./agent.ts";
import { OnceRun } from "./once.ts";
import { Schedule } from "./schedule.ts";

/** The widest gap between the phases of two agents with equal intervals. */
const PHASE_STEP_MS = 50;

/** All the agents of a node. */
export class Supervisor {
  readonly #members = new Map<string, { agent: Agent; schedule: Schedule }>();
  #stopping = false;
  #started = false;
  #onDemand = false;
  #once: OnceRun | undefined;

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

  countByState(): Record<AgentState, number> {
    const counts = { running: 0, idle: 0, stopped: 0, error: 0 };
    for (const { state } of this.agents) counts[state]++;
    return counts;
  }

  find(name: string): Agent | undefined {
    return this.#members.get(name)?.agent;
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
    this.#started = true;
    for (const { agent, schedule } of this.#members.values()) if (agent.config.enabled) schedule.start();
  }

  add(config: AgentConfig): void {
    const agent = new Agent(config, this.parts);
    this.#members.set(config.name, { agent, schedule: new Schedule(agent, this.parts.logs, 0) });
    this.#resume(config.name);
  }

  /** Resolves once the running tick has ended. An agent that was stopped by hand stays stopped. */
  async replace(
    config: AgentConfig,
    component: CompiledComponent | undefined,
    between: () => Promise<void>,
  ): Promise<void> {
    const { agent, schedule } = this.member(config.name);
    const wasEnabled = agent.config.enabled;
    await agent.replace(config, component, between);
    if (!config.enabled) schedule.stop();
    else if (!wasEnabled || agent.state !== "stopped") this.#resume(config.name);
  }

  /** Resolves once the running tick has ended, which it must within `graceMs`. The agent's data stays. */
  async remove(name: string, graceMs: number): Promise<void> {
    const { agent, schedule } = this.member(name);
    schedule.stop();
    const removed = new AkshiError("cancelled", "a reload has removed the agent");
    const timer = setInterval(() => this.parts.ticker.running.get(name)?.kill(removed), graceMs);
    await agent.settled;
    clearInterval(timer);
    this.#members.delete(name);
  }

  #resume(name: string): void {
    const { agent, schedule } = this.member(name);
    if (this.#stopping || !agent.config.enabled) return;
    if (this.#started) schedule.start();
    else if (this.#onDemand) schedule.startOnDemand();
  }

  /** For a passive node: from now on, an agent ticks when it has tasks, and at no other time. */
  startOnDemand(hasWork: (agent: string) => boolean): void {
    if (this.#onDemand || this.#stopping) return;
    this.#onDemand = true;
    for (const { agent, schedule } of this.#members.values()) {
      if (agent.config.enabled) schedule.startOnDemand();
      if (hasWork(agent.config.name)) schedule.wake();
    }
  }

  /** Has an agent tick as soon as it can. A name that is no agent's is ignored. */
  wake(name: string): void {
    const member = this.#members.get(name);
    if (member) this.#once?.wake(member.agent);
    member?.schedule.wake();
  }

  runOnce(): Promise<void> {
    this.#once = new OnceRun(() => this.#stopping);
    for (const agent of this.agents) this.#once.wake(agent);
    return this.#once.settled();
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
