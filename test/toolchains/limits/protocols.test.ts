import { join } from "node:path";
import { expect, it } from "vitest";
import { DOOR_LIMITS } from "../../../runtime/base/limits/doors.ts";
import { PROTOCOL_LIMITS } from "../../../runtime/base/limits/protocols.ts";
import { CUT, refusal, refused, startProbe, text, times, tryLimits } from "../../limits/trials.ts";
import { guest } from "../../support/guests.ts";
import { until } from "../../support/project.ts";

const { maxMessageBytes, maxToolPages, maxServerLogLinesPerMinute, maxServerLogLineBytes } = PROTOCOL_LIMITS;
const { maxDeclaredTools, maxQueuedToolCalls } = PROTOCOL_LIMITS;
/** The text that brings a message to `n` bytes. */
const filling = (n: number, around: object) => text(n - JSON.stringify(around).length);

const server = (name: string, pages = 1) =>
  `[[agents.mcp_servers]]\nname = "${name}"\nprotocol = "legacy"
  argv = ${JSON.stringify([process.execPath, join(import.meta.dirname, "server.js"), String(pages)])}\n`;
const toolAgent = async (n: number) =>
  `[[agents]]\nname = "tools-${n}"\nwasm = "${await guest(`
    const tool = { description: "d", run: ({ ms = 0 }, ctx) => (ctx.sleepMs(ms), "done") };
    export const tools = Object.fromEntries(Array.from({ length: ${n} }, (_, index) => ["t" + index, tool]));
    export default class { tick() {} }`)}"\nmcp_serve = true\n`;
const both = (limit: number, make) => Promise.all([limit, limit + 1, 4 * limit].map(make));

const entries = [
  server("s"),
  ...(await both(maxToolPages, (n) => server(`pages-${n}`, n))),
  ...(await both(maxServerLogLinesPerMinute, (n) => server(`lines-${n}`))),
  ...(await both(maxDeclaredTools, toolAgent)),
];
const node = await startProbe(["mcp"], entries.join(""));
const { inTick, project } = node;

const OPENING = { protocolVersion: "2025-06-18", capabilities: {}, clientInfo: { name: "c", version: "1" } };
/** Sends requests to `akshi mcp-serve`, and gives their answers. */
async function serve(...requests: [method: string, params: object][]) {
  const lines = [["initialize", OPENING], ...requests].map(([method, params], id) =>
    JSON.stringify({ jsonrpc: "2.0", id, method, params }),
  );
  const { stdout } = await project.akshi(["mcp-serve", `tools-${maxDeclaredTools}`], {
    input: lines.join("\n"),
  });
  return stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .filter(({ id }) => id !== 0);
}

const use = (tool_name: string, tool_input: object) => ({ cwd: project.dir, tool_name, tool_input });

async function hook(n: number, tool: string, given: object) {
  const input = JSON.stringify(use(tool, given));
  const { code, stdout, stderr } = await project.akshi(["gate"], { input });
  return code === 0 && stdout === "" ? n : `blocked: ${stderr}${stdout}`;
}

tryLimits(
  {
    "a server's message": [
      maxMessageBytes,
      inTick('ctx.mcpCall("s", "t1", { bytes: n }) && n'),
      refusal(maxMessageBytes, "", "upstream_error"),
    ],
    "a client's message": [
      maxMessageBytes,
      async (n) => {
        const params = { name: "t0", arguments: { a: "" } };
        params.arguments.a = filling(n, { jsonrpc: "2.0", id: 1, method: "tools/call", params });
        const answers = await serve(["tools/call", params], ["ping", {}]);
        expect(answers).toContainEqual(expect.objectContaining({ id: 2, result: {} }));
        const { error, result } = answers.find(({ id }) => id !== 2);
        return error?.message ?? (result.content[0].text === "done" && n);
      },
      new RegExp(`may take ${maxMessageBytes} bytes`),
    ],
    "pages of tools": refused(
      maxToolPages,
      inTick('ctx.mcpListTools("pages-" + n).length'),
      "",
      "upstream_error",
    ),
    "lines of a server's output": [
      maxServerLogLinesPerMinute,
      async (n) => {
        await inTick('ctx.mcpCall("lines-" + n, "t1", { lines: n }); ctx.mcpListTools("lines-" + n)')(n);
        const logged = async () =>
          (await node.said("probe")).filter((line) => line === `mcp lines-${n}: x`).length;
        await until(async () => (await logged()) >= maxServerLogLinesPerMinute);
        return logged();
      },
      CUT,
    ],
    "declared tools": refused(
      maxDeclaredTools,
      (n) => project.command(["exec", `tools-${n}`, `t${n - 1}`], () => n),
      "Use fewer",
      "agent_error",
    ),
    "tool calls that wait": [
      maxQueuedToolCalls,
      async (n) => {
        const call = (index) => ["tools/call", { name: "t0", arguments: { ms: index === 0 ? 2000 : 0 } }];
        const said = (await serve(...times(n, call))).map(({ result }) => result.content[0].text);
        return said.find((answer) => answer !== "done") ?? said.length;
      },
      refusal(maxQueuedToolCalls, "Try again", "rate_limited"),
    ],
    "a call to the hook": [
      DOOR_LIMITS.maxHookBytes,
      (n) =>
        hook(n, "Write", {
          file_path: "a",
          content: filling(n, use("Write", { file_path: "a", content: "" })),
        }),
      refusal(DOOR_LIMITS.maxHookBytes, "", "blocked"),
    ],
    "values in a call's arguments": refused(
      PROTOCOL_LIMITS.maxMessageValues,
      inTick('ctx.mcpCall("s", "t1", { a: times(n - 2, () => 0) }); n'),
      "Send less",
    ),
    "paths in a tool's arguments": refused(
      DOOR_LIMITS.maxArgumentPaths,
      (n) => hook(n, "mcp__files__read", { paths: times(n, String) }),
      "Send fewer",
      "blocked",
    ),
    "wrappers in a shell line": refused(
      DOOR_LIMITS.maxShellDepth,
      (n) => hook(n, "Bash", { command: `${"nice ".repeat(n - 1)}ls` }),
      "Split",
      "blocked",
    ),
    "words in a shell line": refused(
      DOOR_LIMITS.maxShellWords,
      (n) => hook(n, "Bash", { command: `echo ${times(n - 1, String).join(" ")}` }),
      "",
      "blocked",
    ),
  },
  node,
);

it("logs a server's line up to the limit, and says that a longer one is left out", async () => {
  for (const width of [maxServerLogLineBytes, 4 * maxServerLogLineBytes])
    await node.run(`ctx.mcpCall("s", "t1", { lines: 1, width: ${width} })`);
  const logged = async () => (await node.said("probe")).filter((line) => /^mcp s: [x(]/.test(line));
  await until(async () => (await logged()).length === 2);
  expect(await logged()).toEqual([
    expect.stringMatching(/^mcp s: x{10000,}…$/),
    "mcp s: (a line too long to log)",
  ]);
});
