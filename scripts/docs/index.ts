import { readFileSync } from "node:fs";
import { installed } from "../../runtime/base/common/install.ts";
import { GRANTS } from "../../runtime/base/config/permissions.ts";
import { commandReference } from "./commands.ts";
import { configJsonSchema, keyReference } from "./configuration.ts";
import { limitReference } from "./limits.ts";
import { resultSchemas } from "./results.ts";
import { markdownTable } from "./table.ts";
import { witFiles } from "./wit.ts";

const MARK = "<!-- `npm run docs` writes what follows. -->";

/** Each page keeps what stands above its mark. */
export async function generatedFiles(): Promise<Record<string, string>> {
  const pages = {
    "docs/capabilities.md": markdownTable(
      ["Capability", "Allows", "Target"],
      Object.entries(GRANTS).map(([name, { allows, target }]) => [`\`${name}\``, allows, target]),
    ),
    "docs/cli.md": await commandReference(),
    "docs/configuration.md": keyReference(),
    "docs/limits.md": await limitReference(),
  };
  const files = {
    "schema/runtime.schema.json": `${JSON.stringify(configJsonSchema(), null, 2)}\n`,
    "schema/results.json": resultSchemas(),
    ...(await witFiles()),
  };
  const whole = Object.entries(pages).map(([path, text]) => [
    path,
    `${readFileSync(installed(path), "utf8").split(MARK)[0]}${MARK}\n\n${text}\n`,
  ]);
  return { ...files, ...Object.fromEntries(whole) };
}
