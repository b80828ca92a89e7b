import type { Action, Operation, Outcome, Step } from "../capabilities/operation.ts";
import { AkshiError, toAkshiError } from "../common/errors.ts";
import { validate } from "../common/validate.ts";
import type { Judge } from "./judge.ts";
import type { Passage, Recorder } from "./recorder.ts";
import type { Session } from "./session.ts";

interface Parts {
  operations: readonly Operation[];
  judge: Judge;
  recorder: Recorder;
}

/** The one path from an agent to anything outside its sandbox. */
export class Gate {
  readonly #operations: ReadonlyMap<string, Operation>;

  constructor(private readonly parts: Parts) {
    this.#operations = new Map(parts.operations.map((operation) => [operation.name, operation]));
  }

  /** Takes a host call, with untrusted arguments, through the gate. It rejects with an `AkshiError`. */
  call(session: Session, name: string, args: unknown[]): Promise<unknown> {
    return this.#pass(session, name, 0, args, () => {
      const operation = this.#operations.get(name);
      if (!operation) throw new AkshiError("capability_denied", `this node does not offer ${name}`);
      refuse(this.parts.judge.permission(session.agent, operation.needs));
      const parsed = validate(operation.args, args, `the arguments of ${name}`);
      return { ...operation.describe(parsed, session), permission: operation.needs };
    });
  }

  /** Takes an action that the node itself has described, on an agent's behalf, through the gate. */
  act<T>(session: Session, name: string, action: Action<T>): Promise<T> {
    return this.#pass(session, name, 0, undefined, () => action);
  }

  async #pass<T>(
    session: Session,
    name: string,
    depth: number,
    args: unknown[] | undefined,
    describe: () => Action<T>,
  ): Promise<T> {
    const { judge, recorder } = this.parts;
    const passage: Passage = {
      session,
      name,
      args,
      depth,
      index: session.tally.calls++,
      startedAt: performance.now(),
    };
    const step: Step = (action) => this.#pass(session, name, depth + 1, undefined, () => action);
    const finish = (outcome: Outcome<T>): T => {
      recorder.succeed(passage, outcome);
      return outcome.value;
    };
    try {
      const action = (passage.action = describe());
      refuse(judge.action(session, action));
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
      const error = toAkshiError(
        session.signal.aborted && !(thrown instanceof AkshiError) ? session.signal.reason : thrown,
      );
      recorder.fail(passage, error);
      throw error;
    }
  }
}

function refuse(refusal: AkshiError | undefined): void {
  if (refusal) throw refusal;
}
