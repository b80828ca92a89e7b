import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import type { JsonObject } from "../../base/common/json.ts";
import { holdsSecret, type Redactor } from "../../base/common/redactor.ts";
import { inSlices, isLarge } from "../../base/common/slices.ts";
import { validate } from "../../base/common/validate.ts";
import {
  type Action,
  ActionFailure,
  type Operation,
  type Outcome,
  type Performing,
  type Step,
} from "../capabilities/operation.ts";
import type { Approvals } from "./approvals.ts";
import type { Judge, Question } from "./judge.ts";
import { isDenial, type Passage, type Recorder } from "./recorder.ts";
import { runApart, type Session } from "./session.ts";

interface Parts {
  operations: readonly Operation[];
  judge: Judge;
  approvals: Pick<Approvals, "obtain">;
  recorder: Recorder;
  redactor: Redactor;
}

type Origin = Pick<Passage, "session" | "name" | "depth" | "args" | "secrets" | "apart"> & {
  parent?: Passage;
};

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
  async call(session: Session, name: string, written: unknown[]): Promise<unknown> {
    const secrets = this.parts.redactor.with();
    const args = isLarge(written) ? await inSlices(secrets.inSlices(written)) : secrets.value(written);
    return this.#pass({ session, name, depth: 0, args, secrets }, () => {
      const action = this.#describe(session, name, args);
      // An agent that came by a secret some other way cannot store it or send it on. Only its log is altered.
      if (secrets.removed > 0 && (action.effect !== "trivial" || action.starts))
        action.resource = { kind: "refused", refusal: holdsSecret(`the arguments of ${name}`) };
      return action;
    });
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
    return this.#pass({ session, name, depth: 0, secrets: this.parts.redactor.with() }, () => action);
  }

  async #pass<T>(
    { session, name, depth, args, secrets, parent, apart }: Origin,
    describe: () => Action<T>,
  ): Promise<T> {
    const { judge, approvals, recorder } = this.parts;
    const index = session.tally.calls++;
    const passage: Passage = {
      session,
      name,
      depth,
      args,
      secrets,
      apart,
      index,
      startedAt: performance.now(),
    };
    let error: AkshiError | undefined;
    try {
      const action = (passage.action = describe());
      if (action.secrets)
        passage.secrets = Object.assign(secrets.with(action.secrets), { removed: secrets.removed });
      // A step's target can come from outside, as a redirect's does.
      action.target = passage.secrets.text(action.target);
      if (action.permission !== null && (depth === 0 || apart || parent?.action?.door))
        session.tally.actions++;
      const decide = (): Question | undefined => judge.decide(session, name, action);
      const ask = decide();
      if (ask) passage.approval = await approvals.obtain(session, ask.call, action, ask.ruling, decide);
      const large = isLarge(args);
      if (large) await inSlices(recorder.keep(passage, "args", args));
      if (action.inParts) await inSlices(action.inParts.before());
      // Grants and switches may have changed while it waited.
      if (ask || large || action.inParts) decide();
      session.signal.throwIfAborted();
      const perform = (): Promise<T> => this.#perform(passage, action);
      return await (action.waits
        ? session.waiting(perform, action.waits === true ? "paused" : "counted")
        : perform());
    } catch (thrown) {
      error = explain(thrown, passage);
      recorder.fail(passage, error);
      throw error;
    } finally {
      if (parent && (passage.sent || (passage.intent && !isDenial(passage, error)))) parent.sent ??= {};
    }
  }

  async #perform<T>(passage: Passage, action: Action<T>): Promise<T> {
    const { recorder } = this.parts;
    const finish = (clean: Outcome<T>): T => (recorder.succeed(passage, clean), clean.value);
    const step = this.#stepsOf(passage);
    recorder.begin(passage, action);
    if (action.effect === "store") {
      const store = (): Outcome<T> => passage.secrets.value(action.perform(step) as Outcome<T>);
      const value = recorder.atomically(passage, store, finish);
      if (action.inParts) await inSlices(action.inParts.after());
      return value;
    }
    const outcome = await action.perform(step);
    if (!isLarge(outcome.value)) return finish(passage.secrets.value(outcome));
    const clean = await inSlices(passage.secrets.inSlices(outcome));
    await inSlices(recorder.keep(passage, "result", clean.value));
    return finish(clean);
  }

  #stepsOf(parent: Passage): Performing {
    const { session, name, depth, secrets } = parent;
    const step: Step = (action) =>
      this.#pass(
        { session, name, depth: depth + 1, secrets: this.parts.redactor.with(), parent },
        () => action,
      );
    const apart: Performing["apart"] = (cancelled, describe) =>
      runApart(session, cancelled, (own) =>
        this.#pass(
          { session: own, name, depth: depth + 1, secrets: this.parts.redactor.with(), apart: true },
          () => describe(own),
        ),
      );
    return Object.assign(step, { secrets, apart, sent: (facts: JsonObject) => void (parent.sent = facts) });
  }
}

function explain(thrown: unknown, { session: { signal }, secrets }: Passage): AkshiError {
  const error = toAkshiError(signal.aborted && !(thrown instanceof AkshiError) ? signal.reason : thrown);
  const detail = secrets.text(error.detail);
  // Callers tell failures apart by their class, so the error itself is kept.
  if (detail !== error.detail) Object.assign(error, { detail, message: `${error.code}: ${detail}` });
  if (error instanceof ActionFailure) Object.assign(error.outcome, secrets.value(error.outcome));
  return error;
}
