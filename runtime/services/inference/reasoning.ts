const TAG = /<(\/?)think(?:ing)?>/;
const TAGS = ["<think>", "</think>", "<thinking>", "</thinking>"];

/** Takes `<think>` blocks out of a stream of text, wherever its chunks split them. */
export class ReasoningFilter {
  /** The text so far, without reasoning. */
  answer = "";
  /** True while a block is open. */
  thinking = false;
  /** An end of the last chunk that may be the start of a tag. */
  #held = "";
  #sawTag = false;

  /** Returns the text that this chunk adds to the answer. */
  push(chunk: string): string {
    let rest = this.#held + chunk;
    let shown = "";
    for (let tag = TAG.exec(rest); tag; tag = TAG.exec(rest)) {
      shown += this.#show(rest.slice(0, tag.index));
      const closes = tag[1] === "/";
      // Some chat templates open the block in the prompt, so all before a first, lone end tag was reasoning.
      if (closes && !this.#sawTag) this.answer = shown = "";
      this.thinking = !closes;
      this.#sawTag = true;
      rest = rest.slice(tag.index + tag[0].length);
    }
    const tail = rest.slice(Math.max(0, rest.lastIndexOf("<")));
    this.#held = TAGS.some((tag) => tag.startsWith(tail)) ? tail : "";
    return shown + this.#show(rest.slice(0, rest.length - this.#held.length));
  }

  /** Returns what was held back and turned out to be no tag. */
  end(): string {
    return this.#show(this.#held);
  }

  #show(text: string): string {
    if (this.thinking) return "";
    const shown = this.#sawTag && this.answer === "" ? text.trimStart() : text;
    this.answer += shown;
    return shown;
  }
}
