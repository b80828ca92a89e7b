/** The one suite that every guest SDK must pass. guests/ holds the same agent in each language. */
import fs from "node:fs";
import { basename, join } from "node:path";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { runAgent } from "../../sdk/typescript/testing/index.ts";
import { ROOT } from "../support/project.ts";
import { startOllama } from "../support/vendors/ollama.ts";
import { ENDINGS, type Language, workshop } from "./authoring.ts";

const BUILD_TIMEOUT_MS = 600_000;
const ENTRIES = `
[[agents]]
name = "all"
wasm = "guest.wasm"
capabilities = ["database", "filesystem", "journal", "config", "findings", "inference", "http", "websocket", "mcp"]
env = { given = "1" }
filesystem = { allowed_paths = ["."], writable_paths = ["out"] }
endpoints = [
  { name = "api", url = "https://api.example.com/*" },
  { name = "chat", url = "wss://chat.example.com/", transport = "ws" },
]
`;
const role = (name: string, prompt: string, capabilities = "") =>
  `[[agents]]\nname = "${name}"\nwasm = "guest.wasm"\nprompt = "${prompt}"\ncapabilities = [${capabilities}]\n`;
const answers = (messages: string[]) =>
  Object.fromEntries(messages.filter((one) => one.startsWith('["')).map((one) => JSON.parse(one)));

export function describeContract(language: Language) {
  describe(`the ${language} SDK`, { timeout: BUILD_TIMEOUT_MS }, () => {
    const source = fs.readFileSync(
      join(import.meta.dirname, "guests", `contract.${ENDINGS[language]}`),
      "utf8",
    );
    const project = workshop({
      "all.toml": ENTRIES,
      "runtime.toml":
        role("failing", "fail") +
        role("server", "serve", '"a2a.receive"') +
        role("client", "ask", '"a2a.send"'),
    });
    let main: string;

    beforeAll(async () => {
      ({ main } = await project.json(["create", "agent", "contract", "--lang", language]));
      fs.writeFileSync(main, source);
      await project.json(["build", "contract", "-o", "guest.wasm"]);
    }, BUILD_TIMEOUT_MS);

    it("reaches every interface, and gives refusals their codes", async () => {
      vi.stubEnv("AKSHI_CACHE_DIR", project.env.AKSHI_CACHE_DIR);
      const result = await runAgent({
        config: project.path("all.toml"),
        model: ["Hi", { count: 2 }],
        http: { "https://api.example.com/data": { body: { price: 5 } } },
        websocket: { chat: ["ping"] },
        mcp: { "web/search": { hits: 1 } },
      });
      expect(result.error).toBeNull();
      expect(answers(result.logs.map(({ message }) => message))).toEqual({
        database: [1, [{ text: "é'😀", size: 3 }]],
        files: ["é\ntwo\n", 7, ["é", "two"]],
        journal: "text",
        search: ["text", "key"],
        config: ["1", "2", null],
        checkpoint: "9",
        inference: ["Hi", { count: 2 }],
        images: ["R0lGOP8=", "R0lGOA=="].map((data) => ({ type: "image", data })),
        http: { price: 5 },
        mcp: { hits: 1 },
        denied: ["endpoint_denied", "path_denied"],
        utility: [5, true, 24],
      });
      expect(result.findings).toMatchObject([{ severity: "warning", title: "Seen", line: 4 }]);
      expect(result.calls).toContainEqual({ name: "host.ws-send", args: ["chat", "ping"], error: null });
      expect(result.denials.map(({ name }) => name)).toEqual(["host.http-request", "files.read"]);
    });

    it("passes tasks between agents, and fails with the code and the author's line", async () => {
      const { agents, said } = await project.once();
      expect(answers(said("client"))).toEqual({ tasks: [["é", "client", true], "agent_error"] });
      const line = source.split("\n").findIndex((text) => text.includes("the failing line")) + 1;
      expect(agents[0].error.code).toBe("capability_denied");
      expect(said("failing").join()).toContain(`${basename(main)}:${line}`);
    });

    it("offers tools, whose failures are their own", async () => {
      const call = (value: number) =>
        project.akshi(["exec", "server", "double", "--args", JSON.stringify({ value }), "--json"]);
      expect((await call(21)).json).toMatchObject({ structuredContent: { twice: 42 } });
      const refused = await call(-1);
      expect(refused.code).toBe(1);
      expect(refused.stdout + refused.stderr).toContain("too small");
    });

    it("follows the log monitor tutorial", async () => {
      const page = fs.readFileSync(join(ROOT, "docs/tutorials/log-monitor.md"), "utf8");
      const blocks = (kind: string) =>
        [...page.matchAll(new RegExp(`\`\`\`${kind}\n([^]*?)\`\`\``, "g"))].map(([, text]) => text);
      const ollama = await startOllama({
        text: JSON.stringify({ severity: "critical", summary: "Payments are down" }),
      });
      onTestFinished(ollama.close);
      const demo = workshop({ "logs/app.log": blocks("text")[0] });
      const { main } = await demo.json(["create", "agent", "log-monitor", "--lang", language]);
      fs.writeFileSync(main, blocks(language)[0]);
      const { output } = await demo.json(["build", "log-monitor"]);
      const wasm = output.slice(demo.dir.length + 1);
      expect(page).toContain(wasm);
      demo.write(
        "runtime.toml",
        blocks("toml")[0]
          .replace("log-monitor/agent.wasm", wasm)
          .replace("http://127.0.0.1:11434", ollama.url),
      );

      const first = await demo.once();
      expect(first.findings, first.stderr).toMatchObject([
        { severity: "critical", title: "Payments are down", source: "app.log", line: 1 },
      ]);
      expect((await demo.once()).findings).toEqual([]);
      fs.appendFileSync(demo.path("logs/app.log"), blocks("text")[1]);
      expect((await demo.once()).findings).toMatchObject([{ detail: blocks("text")[1].trim() }]);
    });
  });
}
