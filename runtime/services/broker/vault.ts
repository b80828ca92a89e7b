import { existsSync, readFileSync } from "node:fs";
import pLimit from "p-limit";
import { createOnce, writeAtomically } from "../../base/common/atomic.ts";
import { type Clock, isoTime } from "../../base/common/clock.ts";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { readTextFile } from "../../base/common/text.ts";
import type { Config } from "../../base/config/schema.ts";
import { BROKER_LIMITS } from "../../base/limits/broker.ts";
import type { DataFolder } from "../../base/store/layout.ts";

type Shelf = "secrets" | "paid_tokens" | "logins";
type Entry = { value: string; updated_at: string };
type Contents = Record<Shelf, Record<string, Entry>> & { version: number };

const VERSION = 1;

interface Parts {
  config: Config;
  folder: DataFolder;
  clock: Clock;
  redactor: Redactor;
}

/** Secrets on disk: one JSON document in an age file, which the `age` tool can open too. */
export class Vault {
  #contents: Contents = { version: VERSION, secrets: {}, paid_tokens: {}, logins: {} };
  readonly #inTurn = pLimit(1);

  constructor(private readonly parts: Parts) {}

  /** Called before any agent runs, so that every secret is known to the redactor from the start. */
  async open(): Promise<void> {
    const path = this.parts.folder.vault;
    if (!existsSync(path)) return;
    const { Decrypter } = await import("age-encryption");
    let contents: Contents;
    try {
      const decrypter = new Decrypter();
      decrypter.addIdentity(this.#key());
      contents = JSON.parse(await decrypter.decrypt(readFileSync(path), "text")) as Contents;
    } catch (error) {
      throw new AkshiError(
        "storage_error",
        `${path} cannot be opened (${messageOf(error)}). Give its key in [broker] vault_key_file or AKSHI_VAULT_KEY, or move the vault away to start an empty one.`,
      );
    }
    if (contents.version > VERSION)
      throw new AkshiError("storage_error", `${path} is from a newer release: upgrade Akshi`);
    // An older vault has no logins.
    this.#adopt({ ...this.#contents, ...contents });
  }

  get(shelf: Shelf, name: string): string | undefined {
    return Object.hasOwn(this.#contents[shelf], name) ? this.#contents[shelf][name]?.value : undefined;
  }

  list(): { name: string; updated_at: string }[] {
    return Object.entries(this.#contents.secrets).map(([name, { updated_at }]) => ({ name, updated_at }));
  }

  /** No value removes it. Writes take turns, so that none is lost. */
  set(shelf: Shelf, name: string, value: string | undefined): Promise<void> {
    return this.#inTurn(() => this.#write(shelf, name, value));
  }

  async #write(shelf: Shelf, name: string, value: string | undefined): Promise<void> {
    const entries = Object.entries(this.#contents[shelf]).filter(([other]) => other !== name);
    if (value !== undefined) entries.push([name, { value, updated_at: isoTime(this.parts.clock()) }]);
    if (entries.length > BROKER_LIMITS.maxSecrets) {
      throw new AkshiError(
        "limit_exceeded",
        `the vault holds ${BROKER_LIMITS.maxSecrets} secrets at most. Remove one.`,
      );
    }
    const kept = shelf === "paid_tokens" ? entries.slice(-BROKER_LIMITS.maxPaidTokens) : entries;
    const contents = { ...this.#contents, [shelf]: Object.fromEntries(kept) };

    const age = await import("age-encryption");
    const { config, folder } = this.parts;
    if (!config.env.AKSHI_VAULT_KEY && !existsSync(this.#keyFile))
      createOnce(this.#keyFile, `${await age.generateIdentity()}\n`, 0o600);
    const encrypter = new age.Encrypter();
    encrypter.addRecipient(await age.identityToRecipient(this.#key()));
    writeAtomically(folder.vault, await encrypter.encrypt(JSON.stringify(contents)), 0o600);
    this.#adopt(contents);
  }

  #adopt(contents: Contents): void {
    const { redactor } = this.parts;
    this.#contents = contents;
    for (const { value } of Object.values(contents.secrets))
      redactor.add(value, BROKER_LIMITS.minSecretChars);
    // A paid token is `macaroon:preimage`, and the server gave the macaroon to anyone who asked.
    for (const { value } of Object.values(contents.paid_tokens)) redactor.add(value.split(":").at(-1));
    for (const { value } of Object.values(contents.logins)) {
      const { access_token, refresh_token, client_secret } = JSON.parse(value) as Record<
        string,
        string | undefined
      >;
      for (const secret of [access_token, refresh_token, client_secret])
        redactor.add(secret, BROKER_LIMITS.minSecretChars);
    }
  }

  get #keyFile(): string {
    return this.parts.config.broker.vaultKeyFile ?? this.parts.folder.vaultKey;
  }

  #key(): string {
    const text = this.parts.config.env.AKSHI_VAULT_KEY || readTextFile(this.#keyFile, 65_536);
    const key = /^AGE-SECRET-KEY-\S+/m.exec(text)?.[0];
    if (!key)
      throw new AkshiError(
        "invalid_config",
        "the vault's key must be an age identity, AGE-SECRET-KEY-…, as age-keygen makes",
      );
    return key;
  }
}
