/** Adds work for the node's stop. The result withdraws it. */
export type OnStop = (work: () => unknown) => () => void;

/** What must be undone at a stop, last added first. */
export class CleanUps {
  readonly #pending: (() => unknown)[] = [];

  readonly add: OnStop = (work) => {
    this.#pending.push(work);
    return () => void (this.#pending.includes(work) && this.#pending.splice(this.#pending.indexOf(work), 1));
  };

  /** One that throws does not keep the rest from running. The first error is thrown at the end. */
  async run(): Promise<void> {
    const errors: unknown[] = [];
    for (let work = this.#pending.pop(); work; work = this.#pending.pop()) {
      try {
        await work();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  }
}
