import { toAkshiError } from "../../base/common/errors.ts";

/** Runs work now, when nudged, and again after a pause; never twice at once. A lasting failure is told once. */
export class Repeater {
  #running: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #again = false;
  #stopped = false;
  #failure: string | undefined;

  constructor(
    private readonly pauseMs: number,
    private readonly work: () => Promise<void>,
    private readonly onFailure: (detail: string) => void,
  ) {}

  get stopped(): boolean {
    return this.#stopped;
  }

  nudge(): void {
    this.#again = true;
    this.#running ??= new Promise(setImmediate).then(() => this.#run());
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#running;
    clearTimeout(this.#timer);
  }

  async #run(): Promise<void> {
    clearTimeout(this.#timer);
    while (this.#again && !this.#stopped) {
      this.#again = false;
      const failure = await this.work().then(
        () => undefined,
        (error: unknown) => toAkshiError(error).detail,
      );
      if (failure && failure !== this.#failure && !this.#stopped) this.onFailure(failure);
      this.#failure = failure;
    }
    this.#running = undefined;
    if (!this.#stopped) this.#timer = setTimeout(() => this.nudge(), this.pauseMs);
  }
}
