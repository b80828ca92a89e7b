import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { makeProgram } from "../../runtime/cli/program.ts";
import { filesUnder } from "../../runtime/base/common/archive.ts";
import { checkConfig } from "../../runtime/base/config/load.ts";
import { readConfigSource } from "../../runtime/base/config/locate.ts";
import { generatedFiles } from "../../scripts/docs/index.ts";
import { Project, ROOT } from "../support/project.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const PAGES = ["README.md", ...filesUnder(join(ROOT, "docs")).map((file) => `docs/${file}`)].filter((page) =>
  page.endsWith(".md"),
);
const program = await makeProgram();

const blocks = (text, language) =>
  [...text.matchAll(new RegExp(`^ *\`\`\`${language}\n([^]*?)^ *\`\`\``, "gm"))].map(([, body]) => body);
const anchors = (text) =>
  [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

it("has the generated pages as `npm run docs` would write them", async () => {
  for (const [path, content] of Object.entries(await generatedFiles()))
    expect(read(path), path).toBe(content);
});

it("lists every page in the README", () => {
  expect(PAGES.slice(1).filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
});

describe.each(PAGES)("%s", (page) => {
  const text = read(page);

  it("links only to what exists", () => {
    const links = [...text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchors(read(target)).includes(anchor));
    });
    const files = [...text.matchAll(/`((?:test|runtime|wit|bench|schema|deploy)\/[\w./-]*)`/g)].filter(
      ([, path]) => !existsSync(join(ROOT, path)),
    );
    expect([...links, ...files].map(([whole]) => whole)).toEqual([]);
  });

  it("shows only configs that load", () => {
    const project = new Project();
    // A block that starts with another file's name is not runtime.toml.
    for (const block of blocks(text, "toml").filter((one) => !/^# (?!runtime\.)\S+\.toml/.test(one))) {
      const entry = /^\s*\[\[?agents\./.test(block) ? '[[agents]]\nname = "a"\nwasm = "a.wasm"\n' : "";
      const env = Object.fromEntries(
        [...block.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, "some-value-0123456789"]),
      );
      const { remarks } = checkConfig(readConfigSource(project.path("runtime.toml"), env, entry + block));
      expect(
        remarks.filter(({ kind }) => kind === "error"),
        block,
      ).toEqual([]);
    }
  });

  it("shows only commands and flags that exist", () => {
    const inline = [...text.matchAll(/`(akshi [^`]*)`/g)].map(([, line]) => line);
    const lines = [...blocks(text, "sh").flatMap((block) => block.split("\n")), ...inline].filter((line) =>
      line.startsWith("akshi "),
    );
    const unknown = lines.filter((line) => {
      const words = line
        .replace(/'[^']*'|"[^"]*"/g, "TEXT")
        .split(/ (?:#|\||&&|--) /)[0]
        .split(/[ [\]]+/)
        .slice(1);
      let command = program;
      for (const word of words)
        command =
          command.commands.find((child) => [child.name(), ...child.aliases()].includes(word)) ?? command;
      const flags = [
        "--help",
        ...[command, program].flatMap(({ options }) => options.flatMap(({ long, short }) => [long, short])),
      ];
      return (
        (command === program && /^[a-z]/.test(words[0])) ||
        words.some((word) => /^--?[a-z-]+$/.test(word) && !flags.includes(word))
      );
    });
    expect(unknown).toEqual([]);
  });
});
