const OPENINGS = ["<think>", "<thinking>"];

/** Takes a leading `<think>` block out of a stream of text, wherever its chunks split it. Any later tag is text. */
export class ReasoningFilter {
  /** The text so far, without reasoning. */
  answer = "";
  #phase: "start" | "thinking" | "after" | "answer" = "start";
  #closing = "</think>";
  /** White space that is the answer's own unless a block follows it. */
  #lead = "";
  /** Text that may be the start of a tag. */
  #held = "";

  /** `opened` is for a chat template that writes the opening tag itself, so that the model sends only the end. */
  constructor(private opened = false) {}

  /** True while the block is open. */
  get thinking(): boolean {
    return this.#phase === "thinking";
  }

  /** The server has sent reasoning apart from the text, so the text does not start inside a block. */
  sawReasoning(): void {
    this.opened = false;
  }

  /** Returns the text that this chunk adds to the answer. */
  push(chunk: string): string {
    let rest = this.#held + chunk;
    this.#held = "";
    if (this.#phase === "start") {
      const start = rest.trimStart();
      this.#lead += rest.slice(0, rest.length - start.length);
      const opening = OPENINGS.find((tag) => start.startsWith(tag));
      if (!opening && OPENINGS.some((tag) => tag.startsWith(start))) {
        this.#held = start;
        return "";
      }
      if (opening) this.#closing = opening.replace("<", "</");
      this.#phase = opening || this.opened ? "thinking" : "answer";
      rest = this.thinking ? start : this.#lead + start;
    }
    if (this.#phase === "thinking") {
      const end = rest.indexOf(this.#closing);
      if (end < 0) {
        this.#held = rest.slice(1 - this.#closing.length);
        return "";
      }
      rest = rest.slice(end + this.#closing.length);
      this.#phase = "after";
    }
    if (this.#phase === "after" && (rest = rest.trimStart())) this.#phase = "answer";
    this.answer += rest;
    return rest;
  }

  /** Returns what was held back and turned out to be no tag. */
  end(): string {
    const rest = this.#phase === "start" ? this.#lead + this.#held : "";
    this.answer += rest;
    return rest;
  }
}
