import { existsSync } from "node:fs";
import { digest } from "../common/hash.ts";
import { readUserFile } from "../common/text.ts";
import { encodeLike } from "../common/user-file.ts";
import { CONFIG_LIMITS } from "../limits/node.ts";
import { checkConfig, requireValid } from "./load.ts";
import { parseToml, readConfigSource, readConfigText } from "./locate.ts";
import type { Config } from "./schema.ts";

export type RawEntry = Record<string, unknown>;

/** The config file as it is on disk now, from which an edit starts. */
export class ConfigDraft {
  readonly bytes: Buffer;
  readonly text: string;
  readonly hash: string;

  constructor(readonly file: string) {
    const exists = existsSync(file);
    this.bytes = exists ? readUserFile(file, CONFIG_LIMITS.maxFileBytes) : Buffer.alloc(0);
    this.text = exists ? readConfigText(file) : "";
    this.hash = digest(this.bytes);
  }

  /** An agent's entry as it is written, with no variable filled in; and its place among the agents. */
  entry(name: string): { index: number; raw: RawEntry } | undefined {
    const entries = (parseToml(this.text, this.file).agents ?? []) as RawEntry[];
    const index = entries.findIndex((one) => one.name === name);
    const raw = entries[index];
    return raw && { index, raw };
  }

  /** What the file would mean with this text. Throws at any mistake. */
  resolve(text = this.text): Config {
    return requireValid(checkConfig(readConfigSource(this.file, process.env, text))).config;
  }

  encode(text: string): Buffer {
    return encodeLike(this.bytes, text);
  }
}
