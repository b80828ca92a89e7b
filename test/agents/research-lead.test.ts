import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { blocksIn } from "../services/protocols/pages.ts";
import { serve } from "../services/protocols/web.ts";
import { Project, ROOT } from "../support/project.ts";
import { startOllama } from "../support/vendors/ollama.ts";

const PAGES = {
  "/otters": `<!doctype html><title>Otters &amp; kelp</title><script>if (a < b) hidden()</script><!-- <p>unseen -->
    <p>Otters eat <b>ur</b>chins&#x21;</p><p>Two &lt; three</p>`,
  "/kelp_(plant)": `<title>Kelp</title>${'<div class="wide"><a href="/x"></a></div>\n'.repeat(1000)}${"<p>Kelp grows fast.</p>".repeat(60_000)}`,
  "/angles": "<".repeat(500_000),
};

async function setUp(paths: string[], more = "") {
  const strays = [];
  const elsewhere = await serve((request, response) => response.end(String(strays.push(request.url))));
  const site = await serve(({ url }, response) => {
    if (url === "/moved") response.writeHead(302, { location: "/otters" }).end();
    else response.writeHead(url in PAGES ? 200 : 404, { "content-type": "text/html" }).end(PAGES[url]);
  });
  const argv = [
    process.execPath,
    join(ROOT, "test/services/protocols/servers/search.js"),
    elsewhere,
    ...paths.map((path) => site + path),
  ];
  const config = blocksIn("built-in-agents.md", "toml")
    .find((block) => block.includes("research-lead"))
    .replace('["*"]', `["${site}"]`)
    .replace(/argv = .*/, `argv = ${JSON.stringify(argv)}`);
  const question = Buffer.from("\ufeffWhat do otters\r\neat, naïvely?\r\n", "utf16le");
  return {
    site,
    strays,
    project: new Project({ "runtime.toml": config + more, "questions/otters.txt": question }),
  };
}

it("writes a dossier that cites only the pages that it fetched, once", async () => {
  const findings = [
    { claim: "They eat urchins [9], see https://invented.example/a <img src=x>", sources: [1, 9] },
    { claim: "They fly", sources: [3] },
  ];
  const model = await startOllama(
    JSON.stringify({ summary: "Urchins, says www.invented.example.", findings }),
  );
  onTestFinished(model.close);
  const route = `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${model.url}"\n`;
  const { site, strays, project } = await setUp(["/gone", "/moved", "/otters", "/kelp_(plant)"], route);
  const first = await project.once();
  expect(first).toMatchObject({ code: 0, findings: [{ source: "otters.txt", classified_by: "local" }] });
  const dossier = project.read("questions/otters.dossier.md");
  expect(dossier).toMatch(/^# What do otters eat, naïvely\?\n/);
  expect(dossier.match(/http[^>\s]+/g)).toEqual([`${site}/otters`, `${site}/kelp_(plant)`]);
  expect(dossier).toMatch(/^- They eat urchins.* \\<img src=x\\> \[1\]$/m);
  expect(dossier).not.toMatch(/invented|They fly|\[9/);
  expect(model.chats[0].prompt).toContain("Source 1: Otters & kelp\nOtters eat urchins! Two < three\n");
  expect(model.chats[0].prompt).toContain("Kelp grows fast.");
  expect(first.said("research").join()).toMatch(/endpoint_denied.*status was 404/);
  expect(strays).toEqual([]);
  expect((await project.once()).findings).toEqual([]);
});

it("gives excerpts with no model, survives a page of brackets, and skips what is no question", async () => {
  const { project } = await setUp(["/angles", "/otters"]);
  project.write("questions/long.txt", "why ".repeat(3000));
  project.write("questions/empty.txt", "");
  const { code, findings } = await project.once();
  expect([code, ...findings.map(({ source, severity }) => `${source} ${severity}`)]).toEqual([
    0,
    "long.txt warning",
    "otters.txt info",
  ]);
  expect(project.read("questions/otters.dossier.md")).toContain("- Otters eat urchins!");
});

it("gives no answer when no page could be fetched", async () => {
  const { project } = await setUp(["/gone"]);
  expect((await project.once()).findings).toMatchObject([{ severity: "warning" }]);
  expect(project.read("questions/otters.dossier.md")).toMatch(/No page could be fetched[^/]*$/);
});

it("gives up on a question that keeps failing, and goes on to the next", async () => {
  const { project } = await setUp(["/otters"]);
  project.write("questions/first.txt", "refuse");
  for (const tries of [1, 2])
    expect((await project.once()).agents[0].error.code, `try ${tries}`).toBe("upstream_error");
  expect((await project.once()).findings).toMatchObject([
    { source: "first.txt", severity: "error" },
    { source: "otters.txt", severity: "info" },
  ]);
});
