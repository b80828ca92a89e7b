import { componentize } from "componentize-qjs";
import { authorsFrames } from "../../../../sdk/typescript/guest/places.ts";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { shown } from "../../../base/config/locate.ts";
import { type Bundle, bundle } from "./bundle.ts";
import type { Source } from "./source.ts";
import { ENVIRONMENT, withWorld } from "./wit.ts";

/** Builds a `.ts` or `.js` file, with all that it imports, into a component on QuickJS. */
export async function buildTypeScript(source: Source): Promise<Uint8Array> {
  const bundled = await bundle(source, "esm");
  return toComponent(bundled).catch((error: unknown) => {
    throw failedToLoad(source, bundled, messageOf(error), "componentize-qjs:user.js");
  });
}

export function failedToLoad(
  { file }: Source,
  { places }: Bundle,
  stack: string,
  script: string,
): AkshiError {
  const message = stack.replace(/^.*module evaluation: /, "").split("\n    at ")[0];
  const cause = [message, ...authorsFrames(stack, places, script)].join("\n");
  return new AkshiError(
    "build_failed",
    `${shown(file)} failed as it loaded. Top-level code runs at build time, and cannot call the host.\n${cause}`,
  );
}

/** Runs the script's top level in QuickJS, and takes a snapshot. `more` are further items of its world. */
export function toComponent(
  { code, interfaces, exports }: Omit<Bundle, "inputs" | "places">,
  ...more: string[]
): Promise<Buffer> {
  const items = [
    ...interfaces.filter((name) => name !== "host").map((name) => `import ${name}`),
    ...(code.includes(`"${ENVIRONMENT}"`) ? [`import ${ENVIRONMENT}`] : []),
    ...exports.filter((name) => name !== "run").map((name) => `export ${name}`),
  ];
  return withWorld(
    [...items, ...more],
    async (wit) => (await componentize({ ...wit, jsSource: code, sync: true })).component,
  );
}
