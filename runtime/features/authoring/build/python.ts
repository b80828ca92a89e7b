import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import { AkshiError } from "../../../base/common/errors.ts";
import { installed } from "../../../base/common/install.ts";
import { decodeText } from "../../../base/common/text.ts";
import type { Source } from "./source.ts";
import { runTool } from "./tool.ts";
import { allInterfaces, inScratchFolder, withWorld } from "./wit.ts";

const ENTRY = "akshi_entry";

/** Builds a module, with what it imports from its folder and its `.venv`, through componentize-py. */
export function buildPython({ file, root }: Source, signal?: AbortSignal): Promise<Uint8Array> {
  const interfaces = allInterfaces();
  const venv = join(root, ".venv");
  const local = join(venv, "bin", "componentize-py");
  const hasTools = /^@(\w+\.)?tool\(/m.test(decodeText(readFileSync(file)));
  const items = [
    ...interfaces.slice(1).map((name) => `import ${name}`),
    ...(hasTools ? ["export tools"] : []),
  ];
  return withWorld(items, ({ witPath, world }) =>
    inScratchFolder(async (scratch) => {
      writeFileSync(
        join(scratch, `${ENTRY}.py`),
        entry(parse(file).name, interfaces) + (hasTools ? TOOLS : ""),
      );
      const output = join(scratch, "agent.wasm");
      const paths = [scratch, installed("sdk", "python"), root].flatMap((path) => ["-p", path]);
      await runTool({
        command: existsSync(local) ? local : "componentize-py",
        args: ["-q", "-d", witPath, "-w", world, "componentize", ...paths, ENTRY, "-o", output],
        cwd: root,
        install: "Install it with `pip install componentize-py`, in the project's .venv or on the PATH.",
        env: existsSync(venv) ? { VIRTUAL_ENV: venv } : {},
        signal,
      }).catch(explain);
      return readFileSync(output);
    }),
  );
}

const TOOLS = `

from wit_world import exports


class Tools(exports.Tools):
    def list_tools(self) -> str:
        return runner.list_tools()

    def call_tool(self, name: str, args: str) -> str:
        return runner.call_tool(name, args)
`;

function entry(module: string, interfaces: string[]): string {
  return `import importlib
import wit_world
from wit_world.imports import ${interfaces.map((name) => name.replaceAll("-", "_")).join(", ")}
from akshi_sdk._clients import install
from akshi_sdk._entry import Runner

install()
runner = Runner(importlib.import_module(${JSON.stringify(module)}))


class WitWorld(wit_world.WitWorld):
    def run(self) -> None:
        runner.tick()
`;
}

/** Python's own traceback says what is wrong; the tool follows it with that of its Wasm engine. */
function explain(error: AkshiError): never {
  const traceback = /^Traceback[^]*?^\w[^\n]*/m.exec(
    error.detail.replace(/^Traceback.*/m, "Traceback:"),
  )?.[0];
  if (!traceback) throw error;
  const own = traceback.replace(/^ {2}File "(\/[01]\/|\/python\/|<frozen).*\n( {4}.*\n)*/gm, "");
  throw new AkshiError("build_failed", `the module failed as it loaded. ${own.replaceAll('"/2/', '"')}`);
}
