import {
  type Action,
  ActionFailure,
  type Operation,
  type Outcome,
  type Step,
} from "../capabilities/operation.ts";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { validate } from "../../base/common/validate.ts";
import type { Approvals } from "./approvals.ts";
import type { Judge } from "./judge.ts";
import type { Passage, Recorder } from "./recorder.ts";
import type { Session } from "./session.ts";

interface Parts {
  operations: readonly Operation[];
  judge: Judge;
  approvals: Pick<Approvals, "obtain">;
  recorder: Recorder;
  redactor: Redactor;
}

type Origin = Pick<Passage, "session" | "name" | "depth" | "args">;

/** The one path from an agent to anything outside its sandbox. */
export class Gate {
  readonly #operations: ReadonlyMap<string, Operation>;

  constructor(private readonly parts: Parts) {
    this.#operations = new Map(parts.operations.map((operation) => [operation.name, operation]));
  }

  get operations(): readonly Operation[] {
    return this.parts.operations;
  }

  /** Takes a host call, with untrusted arguments, through the gate. It rejects with an `AkshiError`. */
  call(session: Session, name: string, written: unknown[]): Promise<unknown> {
    // An agent that came by a secret some other way still cannot store it or send it on.
    const args = this.parts.redactor.value(written);
    return this.#pass({ session, name, depth: 0, args }, () => this.#describe(session, name, args));
  }

  /** Throws what `call` would be refused with. It performs and records nothing. */
  preview(session: Session, name: string, args: unknown[]): void {
    this.parts.judge.decide(session, name, this.#describe(session, name, args));
  }

  #describe(session: Session, name: string, args: unknown[]): Action {
    const operation = this.#operations.get(name);
    if (!operation) throw new AkshiError("capability_denied", `this node does not offer ${name}`);
    const refusal = this.parts.judge.permission(session.agent, operation.needs);
    if (refusal) throw refusal;
    const parsed = validate(operation.args, args, `the arguments of ${name}`);
    // On Node 20, a key after a spread gives each copy a shape of its own, which slows all code that reads it.
    return Object.assign({}, operation.describe(parsed, session), { permission: operation.needs });
  }

  /** Takes an action that the node itself has described, on an agent's behalf, through the gate. */
  act<T>(session: Session, name: string, action: Action<T>): Promise<T> {
    return this.#pass({ session, name, depth: 0 }, () => action);
  }

  async #pass<T>(origin: Origin, describe: () => Action<T>): Promise<T> {
    const { judge, approvals, recorder, redactor } = this.parts;
    const { session, name, depth, args } = origin;
    const index = session.tally.calls++;
    const passage: Passage = { session, name, depth, args, index, startedAt: performance.now() };
    const step: Step = (action) => this.#pass({ session, name, depth: depth + 1 }, () => action);
    const finish = (outcome: Outcome<T>): T => {
      const clean = redactor.value(passage.action?.secrets?.value(outcome) ?? outcome);
      recorder.succeed(passage, clean);
      return clean.value;
    };
    try {
      const action = describe();
      // A step's target can come from outside, as a redirect's does.
      action.target = redactor.text(action.target);
      passage.action = action;
      if (action.permission !== null && depth === 0) session.tally.actions++;
      const ask = judge.decide(session, name, action);
      if (ask) {
        passage.approval = await approvals.obtain(session, ask.call, action, ask.ruling);
        // Grants and switches may have changed while it waited.
        judge.decide(session, name, action);
      }
      session.signal.throwIfAborted();
      const perform = async (): Promise<T> => {
        recorder.begin(passage, action);
        if (action.effect === "store")
          return recorder.atomically(() => finish(action.perform(step) as Outcome<T>));
        return finish(await action.perform(step));
      };
      return await (action.waits
        ? session.waiting(perform, action.waits === true ? "paused" : "counted")
        : perform());
    } catch (thrown) {
      const own = passage.action?.secrets;
      const error = this.#explain(own ? this.#explain(thrown, session, own) : thrown, session, redactor);
      recorder.fail(passage, error);
      throw error;
    }
  }

  #explain(thrown: unknown, { signal }: Session, redactor: Redactor): AkshiError {
    const error = toAkshiError(signal.aborted && !(thrown instanceof AkshiError) ? signal.reason : thrown);
    const detail = redactor.text(error.detail);
    // Callers tell failures apart by their class, so the error itself is kept.
    if (detail !== error.detail) Object.assign(error, { detail, message: `${error.code}: ${detail}` });
    if (error instanceof ActionFailure) Object.assign(error.outcome, redactor.value(error.outcome));
    return error;
  }
}
