import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { AKSHI, onCleanUp, type Project, ROOT, until } from "../../support/project.ts";

export const PLAIN = [process.execPath, join(ROOT, "test/services/protocols/servers/plain.js")];

/** The plain server over HTTP. It gives the address. */
export async function plainAt(project: Project, mode: string) {
  const server = spawn(PLAIN[0], [PLAIN[1], mode], { cwd: project.dir, env: {} });
  onCleanUp(() => server.kill());
  return String((await once(server.stdout, "data"))[0]).trim();
}

/** A client of `akshi ARGS` that writes and reads text. */
export async function rawClient(project: Project, args: string[], env = {}) {
  const child = spawn(process.execPath, [AKSHI, ...args], {
    cwd: project.dir,
    env: { ...project.env, ...env },
  });
  const closed = once(child, "close");
  const close = () => (child.kill(), closed);
  onCleanUp(close);
  const lines: string[] = [];
  createInterface({ input: child.stdout }).on("line", (line) => lines.push(line));
  const send = (members: string) => child.stdin.write(`{"jsonrpc":"2.0",${members}}\n`);
  const next = (part: string) => until(() => lines.find((line) => line.includes(part)), part, 20_000);
  let lastId = 0;
  const ask = (method: string, params = "{}") => {
    send(`"id":"c${++lastId}","method":"${method}","params":${params}`);
    return next(`"id":"c${lastId}"`);
  };
  const call = (tool: string, given = "{}") => ask("tools/call", `{"name":"${tool}","arguments":${given}}`);
  const said = async (tool: string, given?: string) =>
    JSON.parse(await call(tool, given)).result.content[0]?.text ?? "done";
  const tools = async () => JSON.parse(await ask("tools/list")).result.tools.map(({ name }) => name);
  const greeting = await ask(
    "initialize",
    '{"protocolVersion":"2025-06-18","capabilities":{"sampling":{}},"clientInfo":{"name":"raw","version":"1"}}',
  );
  send('"method":"notifications/initialized"');
  return { greeting, lines, send, next, ask, call, said, tools, close };
}
