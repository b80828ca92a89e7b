import { existsSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { replaceUserFile } from "../../base/common/user-file.ts";

const INDEX = "index.json";

type Index = { version: 1; agents: string[]; files: { path: string; existed: boolean }[] };

/** The files that a deployment replaces. Until it succeeds, the backup of the one before it stays too. */
export class Backups {
  readonly #pending: string;
  readonly #last: string;

  constructor(root: string) {
    this.#pending = join(root, "pending");
    this.#last = join(root, "last");
  }

  /** A deployment was cut off, and has not been undone. */
  get interrupted(): boolean {
    return existsSync(join(this.#pending, INDEX));
  }

  take(paths: string[], agents: string[]): void {
    const files = paths.map((path, index) => {
      if (existsSync(path)) writeAtomically(join(this.#pending, String(index)), readFileSync(path), 0o600);
      return { path, existed: existsSync(path) };
    });
    writeAtomically(
      join(this.#pending, INDEX),
      JSON.stringify({ version: 1, agents, files } satisfies Index),
    );
  }

  confirm(): void {
    rmSync(this.#last, { recursive: true, force: true });
    renameSync(this.#pending, this.#last);
  }

  /** Puts back the newest backup, and gives the agents that it concerns. */
  restore(): string[] {
    const folder = this.interrupted ? this.#pending : this.#last;
    if (!existsSync(join(folder, INDEX)))
      throw new AkshiError("not_found", "there is no deployment to roll back");
    const { agents, files } = JSON.parse(readFileSync(join(folder, INDEX), "utf8")) as Index;
    for (const [index, { path, existed }] of files.entries()) {
      if (existed) replaceUserFile(path, readFileSync(join(folder, String(index))));
      else rmSync(path, { force: true });
    }
    rmSync(folder, { recursive: true });
    return agents;
  }
}
