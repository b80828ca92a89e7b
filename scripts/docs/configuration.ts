import * as z from "zod";
import { configSchema } from "../../runtime/base/config/schema.ts";
import { markdownTable } from "./table.ts";

interface Schema {
  type?: string;
  description?: string;
  deprecated?: boolean;
  properties?: Record<string, Schema>;
  items?: Schema;
  anyOf?: Schema[];
  enum?: unknown[];
}

export function configJsonSchema(): Schema & { title: string } {
  return { title: "Akshi's runtime.toml", ...(z.toJSONSchema(configSchema, { io: "input" }) as Schema) };
}

/** Of several shapes, the first is the one that is taught. */
const taught = (schema: Schema): Schema => ({ ...schema.anyOf?.[0], ...schema });

function typeOf({ type = "any", enum: choices, items }: Schema): string {
  if (choices) return choices.map((choice) => `\`${String(choice)}\``).join(", ");
  return (
    { array: `list of ${items?.enum ? typeOf(items) : `${items?.type ?? "value"}s`}`, object: "table" }[
      type
    ] ?? type
  );
}

function sections(heading: string, path: string[], { properties = {}, description }: Schema): string[] {
  const rows: string[][] = [];
  const below: string[] = [];
  for (const [key, written] of Object.entries(properties)) {
    const schema = taught(written);
    const name = [...path, key].join(".");
    if (schema.deprecated) continue;
    if (schema.properties) below.push(...sections(`[${name}]`, [...path, key], schema));
    else if (schema.items?.properties) below.push(...sections(`[[${name}]]`, [...path, key], schema.items));
    else rows.push([`\`${key}\``, typeOf(schema), schema.description ?? ""]);
  }
  const own = [
    heading ? `## \`${heading}\`` : "## At the top of the file",
    description,
    markdownTable(["Key", "Type", "Meaning"], rows),
  ];
  return rows.length === 0 ? below : [own.filter(Boolean).join("\n\n"), ...below];
}

export function keyReference(): string {
  return sections("", [], configJsonSchema()).join("\n\n");
}
