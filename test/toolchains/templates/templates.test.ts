import { describe, expect, it } from "vitest";
import { LANGUAGES } from "../../../runtime/features/authoring/build/source.ts";
import { TEMPLATES } from "../../../runtime/features/authoring/build/templates.ts";
import { runOwnTest, workshop } from "../../sdk/authoring.ts";

describe.each(LANGUAGES)("a project in %s", { timeout: 600_000 }, (language) => {
  it.each(Object.keys(TEMPLATES))("from %s builds, and passes its own test", async (template) => {
    const project = workshop();
    await project.json(["create", "agent", "mine", "--template", template, "--lang", language]);
    await project.json(["build", "mine"]);
    expect(await runOwnTest(project, "mine")).toMatch(/Tests +1 passed/);
  });
});
