import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";

export type KeyPath = readonly (string | number)[];
export type Environment = Readonly<Record<string, string | undefined>>;

export interface Remark {
  /** A warning fails `config check`, but only one agent at `run`. */
  kind: "error" | "warning" | "notice";
  /** A notice that is shown as a warning, and fails nothing. */
  loud?: true;
  path: KeyPath;
  message: string;
}

/**
 * A place in the config file. A section's `resolve` function reports through it, so that every
 * mistake is collected and each gets its file, line and key.
 */
export class Scope {
  constructor(
    /** The folder of the config file. */
    readonly directory: string,
    /** The process's environment over the `.env` file. */
    readonly env: Environment,
    readonly remarks: Remark[] = [],
    readonly path: KeyPath = [],
    /** Each `${VAR}` of the file, and where it stands. */
    readonly variables: { name: string; path: KeyPath }[] = [],
  ) {}

  /** The scope of a key below this one. Dots in a name go down further. */
  at(...keys: KeyPath): Scope {
    const below = keys.flatMap<string | number>((key) => (typeof key === "string" ? key.split(".") : key));
    return new Scope(this.directory, this.env, this.remarks, [...this.path, ...below], this.variables);
  }

  error(message: string): void {
    this.remarks.push({ kind: "error", path: this.path, message });
  }

  warn(message: string): void {
    this.remarks.push({ kind: "warning", path: this.path, message });
  }

  notice(message: string): void {
    this.remarks.push({ kind: "notice", path: this.path, message });
  }

  caution(message: string): void {
    this.remarks.push({ kind: "notice", loud: true, path: this.path, message });
  }

  /** The value of a setting that has several spellings, keyed by spelling. They must not disagree. */
  oneOf<T>(spellings: Record<string, T | undefined>): T | undefined {
    const [first, ...others] = Object.entries(spellings).filter(([, value]) => value !== undefined);
    for (const [key, value] of others) {
      if (!isDeepStrictEqual(value, first?.[1])) {
        this.at(key).error(`is another spelling of ${first?.[0]}, with a different value. Keep one of them.`);
      }
    }
    return first?.[1];
  }

  /** A path from the file, made absolute. */
  resolvePath(path: string): string {
    return resolve(this.directory, /^~(\/|$)/.test(path) ? join(homedir(), path.slice(1)) : path);
  }
}
