import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { REDACTED, type Redactor } from "../../../base/common/redactor.ts";
import { inSlices } from "../../../base/common/slices.ts";
import { decodeText } from "../../../base/common/text.ts";
import { FILE_LIMITS } from "../../../base/limits/files.ts";
import {
  appendToFile,
  makeFoldersFor,
  readWhole,
  removeFile,
  replaceFile,
} from "../../../services/files/access.ts";
import { listFiles } from "../../../services/files/list.ts";
import { attempt, identityOf } from "../../../services/files/real-path.ts";
import { tailFile } from "../../../services/files/tail.ts";
import { hostTool } from "../host-tool.ts";
import { operation, type Operation, type Traits } from "../operation.ts";
import { actionOn, type Dependencies, pathText, WRITES } from "./on-path.ts";
import { wasiOperations } from "./wasi.ts";

const text = z.string();
const tailOptions = z.object({
  maxBytes: z.int().positive(),
  maxLines: z.int().positive(),
  flush: z.boolean(),
  acceptCopy: z.boolean(),
});

/** The functions of wit/files.wit. */
export function filesystemOperations(needs: Dependencies): Operation[] {
  const {
    judge,
    quotas: { files: stored },
  } = needs;

  const reading = (name: string, present: (bytes: Buffer) => unknown, traits?: Traits): Operation =>
    operation(
      name,
      "filesystem.read",
      z.tuple([pathText]),
      ([named]) =>
        actionOn(needs, "read", named, (path) => {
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
        const action = actionOn(needs, verb, named, async (path, secrets) => {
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
    ...wasiOperations(needs),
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
        actionOn(needs, "remove", named, (path) => {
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
        actionOn(needs, "list", named, async (path) => {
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
        actionOn(needs, "read", named, (path) => {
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
