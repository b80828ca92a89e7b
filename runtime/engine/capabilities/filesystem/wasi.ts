/** What `wasi:filesystem` needs beyond wit/files.wit. The sandbox makes the rest of it from those functions. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { inSlices } from "../../../base/common/slices.ts";
import { makeFoldersFor, statusOf } from "../../../services/files/access.ts";
import { listFiles } from "../../../services/files/list.ts";
import { type Operation, operation, trivial } from "../operation.ts";
import { actionOn, type Dependencies, pathText, WRITES } from "./on-path.ts";

const onePath = z.tuple([pathText]);

export function wasiOperations(needs: Dependencies): Operation[] {
  const { judge, quotas } = needs;
  return [
    // These only tell the guest's library how to spell a path. They grant nothing.
    trivial("wasi.preopens", z.tuple([]), (_args, { agent: { filesystem } }) => {
      const granted = [...filesystem.allowedPaths, ...filesystem.writablePaths];
      const folders = granted.map((path) => dirname(path.replace(/\*.*/s, "*")));
      return granted.length === 0
        ? []
        : [...new Set([".", ...folders.map((folder, at) => (folder === "/" ? granted[at] : folder))])];
    }),

    operation("wasi.stat", "filesystem.read", onePath, ([named]) =>
      actionOn(needs, "read", named, (path) => {
        const stats = statusOf(path);
        return {
          value: {
            directory: stats.isDirectory(),
            size: stats.size,
            modifiedMs: Math.max(0, Math.floor(stats.mtimeMs)),
          },
        };
      }),
    ),

    operation("wasi.read-directory", "filesystem.read", onePath, ([named], { agent, signal }) =>
      actionOn(needs, "list", named, async (path) => {
        const entries = await inSlices(listFiles(path, "{*,.*}", judge.readable(agent), true), signal);
        return {
          value: entries.map(({ name, stats }) => ({ name, directory: stats.isDirectory() })),
          facts: { files: entries.length },
        };
      }),
    ),

    operation(
      "wasi.make-directory",
      "filesystem.write",
      onePath,
      ([named], { agent }) => {
        const action = actionOn(needs, "make", named, (path) => {
          if (existsSync(path)) throw new AkshiError("conflict", "it exists");
          return { value: quotas.files.wrote(agent.name, path, 0, false, makeFoldersFor(join(path, "_"))) };
        });
        return { ...action, stores: quotas.files.growth(agent.name, action.target, 0, false) };
      },
      WRITES,
    ),
  ];
}
