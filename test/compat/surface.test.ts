/** A program written against a release keeps working. `vitest -u` adds to surface.txt, and never takes from it. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { makeProgram } from "../../runtime/cli/program.ts";
import { ERROR_CODES } from "../../runtime/base/common/errors.ts";
import { CAPABILITY_NAMES } from "../../runtime/base/config/permissions.ts";
import { configJsonSchema } from "../../scripts/docs/configuration.ts";
import { Project, ROOT } from "../support/project.ts";

const RECORD = join(import.meta.dirname, "surface.txt");

/** Each interface, function, record and world, without its comments. */
function witLines() {
  return readdirSync(join(ROOT, "wit")).flatMap((file) => {
    const text = readFileSync(join(ROOT, "wit", file), "utf8")
      .replace(/\/\/.*/g, "")
      .replace(/\s+/g, " ");
    return [...text.matchAll(/(record|variant|enum) [^}]*\}|[^;{}]+[;{]/g)].map(
      ([item]) => `wit ${file} ${item.trim()}`,
    );
  });
}

function schemaLines(path, schema = {}) {
  const { properties = {}, items, anyOf = [], type, enum: choices = [] } = schema;
  return [
    ...(type && !["object", "array"].includes(type) ? [`${path}: ${type}`] : []),
    ...choices.map((choice) => `${path} = ${choice}`),
    ...anyOf.flatMap((one) => schemaLines(path, one)),
    ...(items ? schemaLines(`${path}[]`, items) : []),
    ...Object.entries(properties).flatMap(([key, child]) => schemaLines(`${path}.${key}`, child)),
  ];
}

function commandLines(command, path = "akshi") {
  const flags = command.options
    .filter(({ hidden }) => !hidden)
    .flatMap(({ short, long }) => [short ?? [], long].flat());
  const children = command
    .createHelp()
    .visibleCommands(command)
    .filter((child) => child.name() !== "help");
  return [
    path,
    ...flags.map((flag) => `${path} ${flag}`),
    ...children.flatMap((child) => commandLines(child, `${path} ${child.name()}`)),
  ];
}

function routeLines({ paths }) {
  const json = (body) => body?.content?.["application/json"]?.schema;
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) => {
      const route = `${method.toUpperCase()} ${path}`;
      const answers = Object.entries(responses).filter(([status]) => status.startsWith("2"));
      return [
        route,
        ...parameters.map(({ name }) => `${route} ?${name}`),
        ...schemaLines(`${route} body`, json(requestBody)),
        ...answers.flatMap(([status, answer]) => schemaLines(`${route} ${status}`, json(answer))),
      ];
    }),
  );
}

it("still has all of the recorded WIT, config keys, commands, routes and error codes", async () => {
  const node = await new Project({ "runtime.toml": "" }).start();
  const current = new Set([
    ...witLines(),
    ...schemaLines("config", configJsonSchema()),
    ...commandLines(await makeProgram()),
    ...routeLines(await node.api("openapi.json")),
    ...ERROR_CODES.map((code) => `error ${code}`),
    ...CAPABILITY_NAMES.map((name) => `capability ${name}`),
  ]);
  const recorded = existsSync(RECORD) ? readFileSync(RECORD, "utf8").trim().split("\n") : [];
  expect(recorded.filter((line) => !current.has(line))).toEqual([]);
  await expect(`${[...current].sort().join("\n")}\n`).toMatchFileSnapshot(RECORD);
});
