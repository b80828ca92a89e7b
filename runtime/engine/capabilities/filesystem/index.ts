import { resolve } from "node:path";
import { getSystemErrorMap } from "node:util";
import * as z from "zod";
import { AkshiError, systemCode } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { REDACTED, type Redactor } from "../../../base/common/redactor.ts";
import { inSlices } from "../../../base/common/slices.ts";
import { decodeText } from "../../../base/common/text.ts";
import type { AgentConfig } from "../../../base/config/types.ts";
import { FILE_LIMITS } from "../../../base/limits/files.ts";
import type { StoredFiles } from "../../../record/storage/files.ts";
import {
  appendToFile,
  makeFoldersFor,
  readWhole,
  removeFile,
  replaceFile,
} from "../../../services/files/access.ts";
import { listFiles } from "../../../services/files/list.ts";
import { attempt, identityOf, realLocation, realPath } from "../../../services/files/real-path.ts";
import { tailFile } from "../../../services/files/tail.ts";
import { hostTool } from "../host-tool.ts";
import { operation, type Action, type Operation, type Outcome, type Traits } from "../operation.ts";

interface Dependencies {
  /** Relative paths start at its folder. */
  config: { directory: string };
  /** For one listing, which leaves out what the agent could not read. */
  judge: { readable(agent: AgentConfig): (realPath: string) => boolean };
  quotas: { files: StoredFiles };
}

const pathText = z
  .string()
  .min(1)
  .max(FILE_LIMITS.maxPathChars)
  .refine((text) => !text.includes("\0"), "must not hold a zero byte");
const text = z.string();
/** In the test kit they reach only its scratch folder. */
const WRITES: Traits = { risk: "system", rehearsed: "real" };
const tailOptions = z.object({
  maxBytes: z.int().positive(),
  maxLines: z.int().positive(),
  flush: z.boolean(),
  acceptCopy: z.boolean(),
});

/** The functions of wit/files.wit. */
export function filesystemOperations({
  config,
  judge,
  quotas: { files: stored },
}: Dependencies): Operation[] {
  function onPath(
    verb: "read" | "list" | "write" | "append to" | "remove",
    named: string,
    work: (path: string, secrets: Redactor) => Outcome<unknown> | Promise<Outcome<unknown>>,
  ): Omit<Action, "permission"> {
    const path = (verb === "remove" ? realLocation : realPath)(resolve(config.directory, named));
    const reads = verb === "read" || verb === "list";
    return {
      target: path,
      summary: `${verb} ${path}`,
      effect: reads ? "read" : "outside",
      resource: { kind: "path", path, access: reads ? "read" : "write", named },
      async perform({ secrets }) {
        try {
          return await work(path, secrets);
        } catch (error) {
          throw explained(error, `cannot ${verb} ${JSON.stringify(named)}`);
        }
      },
    };
  }

  const reading = (name: string, present: (bytes: Buffer) => unknown, traits?: Traits): Operation =>
    operation(
      name,
      "filesystem.read",
      z.tuple([pathText]),
      ([named]) =>
        onPath("read", named, (path) => {
          const bytes = readWhole(path);
          return { value: present(bytes), facts: { bytes: bytes.length, content_hash: digest(bytes) } };
        }),
      traits,
    );

  const writing = (name: string, verb: "write" | "append to", description: string): Operation =>
    operation(
      name,
      "filesystem.write",
      z.tuple([pathText, z.instanceof(Uint8Array)]),
      ([named, content], { agent }) => {
        if (content.length > FILE_LIMITS.maxWriteBytes) {
          throw new AkshiError(
            "limit_exceeded",
            `one write holds at most ${FILE_LIMITS.maxWriteBytes} bytes. Append the rest.`,
          );
        }
        const appends = verb === "append to";
        const action = onPath(verb, named, async (path, secrets) => {
          if (!appends) refuseToLoseSecret(path, content, secrets);
          const folders = makeFoldersFor(path);
          await (appends ? appendToFile : replaceFile)(path, content);
          return { value: stored.wrote(agent.name, path, content.length, appends, folders) };
        });
        return {
          ...action,
          summary: () => `${verb} ${action.target}\n\n${Buffer.from(content).toString()}`,
          stores: stored.growth(agent.name, action.target, content.length, appends),
          facts: { bytes: content.length, content_hash: digest(content) },
        };
      },
      {
        ...WRITES,
        tool: hostTool({
          name,
          description,
          input: { path: text, content: text },
          reaches: ["path"],
          args: ({ path, content }) => [path, Buffer.from(content)],
        }),
      },
    );

  return [
    reading("files.read", decodeText, {
      tool: hostTool({
        name: "files.read",
        description: "Gives a file's text.",
        input: { path: text },
        reaches: ["path"],
        args: ({ path }) => [path],
      }),
    }),
    reading("files.read-bytes", (bytes) => bytes),
    writing("files.write", "write", "Replaces a file."),
    writing("files.append", "append to", "Adds to a file."),

    operation(
      "files.remove",
      "filesystem.write",
      z.tuple([pathText]),
      ([named]) =>
        onPath("remove", named, (path) => {
          removeFile(path);
          return { value: stored.removed(path) };
        }),
      WRITES,
    ),

    operation(
      "files.find",
      "filesystem.read",
      z.tuple([pathText, pathText]),
      ([named, pattern], { agent, signal }) =>
        onPath("list", named, async (path) => {
          const files = await inSlices(listFiles(path, pattern, judge.readable(agent)), signal);
          const value = files.map(({ name, stats }) => ({
            name,
            identity: identityOf(stats),
            size: Number(stats.size),
            modifiedMs: Math.max(0, Number(stats.mtimeMs)),
          }));
          return { value, facts: { pattern, files: value.length } };
        }),
      {
        tool: hostTool({
          name: "files.list",
          description: "Gives the files of a folder, as [{name, size}].",
          input: { path: text, pattern: text.optional() },
          reaches: ["path", "pattern"],
          args: ({ path, pattern = "*" }) => [path, pattern],
        }),
      },
    ),

    operation(
      "files.tail",
      "filesystem.read",
      z.tuple([pathText, z.string().max(1024).nullish(), tailOptions]),
      ([named, cursor, options]) =>
        onPath("read", named, (path) => {
          const value = tailFile(path, cursor ?? undefined, options);
          return { value, facts: { first_line: value.firstLine, lines: value.lines.length } };
        }),
    ),
  ];
}

/** An agent that edits a file has read a mark in place of its secret, and would write that mark over it. */
function refuseToLoseSecret(path: string, content: Uint8Array, secrets: Redactor): void {
  if (!secrets.knowsAny || !Buffer.from(content).includes(REDACTED)) return;
  if (secrets.find(attempt(() => decodeText(readWhole(path))) ?? "").length === 0) return;
  throw new AkshiError(
    "conflict",
    `it holds a secret, which this write would replace with ${REDACTED}. Take the secret out of the file, or write to another.`,
  );
}

/** Node's own messages hold the resolved path, which the agent is not told. */
function explained(error: unknown, failed: string): unknown {
  if (error instanceof AkshiError) return new AkshiError(error.code, `${failed}: ${error.detail}`);
  const [, reason] = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0) ?? [];
  if (reason === undefined) return error;
  return new AkshiError(systemCode(error) === "ENOENT" ? "not_found" : "io_error", `${failed}: ${reason}`);
}
