import { AkshiError } from "../../base/common/errors.ts";
import { Redactor } from "../../base/common/redactor.ts";
import type { Config } from "../../base/config/schema.ts";
import { guessSecrets } from "../../base/config/secrets.ts";
import type { DataFolder } from "../../base/store/layout.ts";
import type { Identity } from "../../record/identity/identity.ts";
import { apiToken } from "../../record/identity/token.ts";

export interface SecretHolders {
  config: Config;
  folder: DataFolder;
  identity: Identity;
  redactor: Redactor;
}

/** Throws if something that is about to leave the node holds a secret that the node knows. */
export function refuseSecrets(
  { config, folder, identity, redactor }: SecretHolders,
  what: string,
  content: Buffer,
): void {
  const others = new Redactor();
  for (const [name, value] of Object.entries(config.env))
    for (const secret of guessSecrets(name, value ?? "")) others.add(secret);
  others.add(apiToken(folder, config.dashboard.token));
  others.add(identity.node.key.export({ format: "der", type: "pkcs8" }).toString("base64"));
  // Without its zero bytes, UTF-16 reads as the same text.
  const text = content.toString("latin1").replaceAll("\0", "");
  if (others.text(redactor.text(text)) === text) return;
  throw new AkshiError(
    "policy_denied",
    `${what} holds one of this node's secrets. Take it out, and give it to an endpoint with \`secret\` or \`secret_env_var\`.`,
  );
}
