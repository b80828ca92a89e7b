import { chmodSync, existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { AkshiError, messageOf } from "../common/errors.ts";

/** Beside the config: the packages that are installed. */
export const PACKAGES_FOLDER = "akshi-packages";

/** Where things are in a data folder. */
export class DataFolder {
  readonly database: string;
  readonly lock: string;
  readonly socket: string;
  readonly modules: string;
  readonly registry: string;
  readonly security: string;
  readonly nodeKey: string;
  readonly token: string;
  readonly vault: string;
  readonly vaultKey: string;
  /** What a detached node writes to its standard error, which is only a crash. */
  readonly crashLog: string;
  /** A whole restored folder, for the moment before it takes this one's place. */
  readonly restored: string;

  constructor(readonly root: string) {
    this.restored = `${root}.restored`;
    this.database = join(root, "node.db");
    this.lock = join(root, "node.lock");
    this.socket = join(root, "control.sock");
    this.modules = join(root, "modules");
    this.registry = join(root, "registry");
    this.security = join(root, "security");
    this.nodeKey = join(this.security, "node_key.pem");
    this.token = join(this.security, "api_token");
    this.vault = join(this.security, "vault.age");
    this.vaultKey = join(this.security, "vault_key.txt");
    this.crashLog = join(root, "crash.log");
  }

  /** A component that has run here, by its hash as traces give it. */
  module(hash: string): string {
    return join(this.modules, `${hash.replace("sha256:", "")}.wasm`);
  }

  agentDatabase(agent: string): string {
    return join(this.root, "agents", agent, "state.db");
  }

  /** Whether a node has ever used it. */
  get used(): boolean {
    return existsSync(this.database);
  }

  create(): void {
    try {
      if (!existsSync(this.root) && existsSync(this.restored)) renameSync(this.restored, this.root);
      mkdirSync(this.security, { recursive: true, mode: 0o700 });
      chmodSync(this.root, 0o700);
    } catch (error) {
      throw new AkshiError(
        "storage_error",
        `cannot use ${this.root} as the data folder (${messageOf(error)}). Check data_dir.`,
      );
    }
  }
}
