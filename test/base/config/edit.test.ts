import fc from "fast-check";
import { parse } from "smol-toml";
import { expect, it } from "vitest";
import { editToml } from "../../../runtime/base/config/edit.ts";
import { leavesOf } from "../../../runtime/base/config/secrets.ts";
import { seeded } from "../../support/seed.ts";

const TEXT = `# top
[[agents]]
name = "a"   # kept
capabilities = [
  "db",      # for rows
  # the web
  "http",
]
filesystem.allowed_paths = ["x", "y"]
spend = { daily = 1, rails = ["a"] }

  [agents.approval]
  # slow
  http = true

[[agents.endpoints]]
name = "one"
[agents.endpoints.headers]
a = "b"
[[agents.endpoints]]
name = "two"

[[agents]]
"name" = 'b'
prompt = """
two lines
"""`;

it("keeps the comments and layout around what it changes", () => {
  const edited = editToml(
    editToml(TEXT, ["agents", 0, "capabilities"], ["db", "journal"]),
    ["agents", 0, "name"],
    "c",
  );
  expect(edited).toBe(
    TEXT.replace('"a" ', '"c" ').replace('  "http",\n', "").replace('  "db"', '  "journal",\n  "db"'),
  );
});

it("changes exactly the key that it is asked to, however that is written", () => {
  const keys = [
    "name",
    "capabilities",
    "filesystem",
    "filesystem.allowed_paths",
    "filesystem.new",
    "spend",
    "spend.daily",
    "spend.rails",
    "spend.new",
    "approval",
    "approval.http",
    "approval.new",
    "endpoints",
    "prompt",
    "new.key",
  ];
  const values = fc.oneof(
    fc.constant(undefined),
    fc.string({ unit: "binary" }),
    fc.nat(),
    fc.constant(["db"]),
    fc.constant([{ name: "x y" }]),
  );
  const property = fc.property(fc.nat(1), fc.constantFrom(...keys), values, (index, key, value) => {
    const path = ["agents", index, ...key.split(".")];
    const expected = parse(TEXT);
    const parent = path.slice(0, -1).reduce((table, name) => (table[name] ??= {}), expected);
    parent[path.at(-1)] = value;
    const edited = editToml(TEXT, path, value);
    const flat = (table) => Object.fromEntries(leavesOf(table).map(([at, leaf]) => [at.join("/"), leaf]));
    expect(flat(parse(edited))).toEqual(flat(expected));
    expect(edited).toMatch(/# top[^]*# slow/);
  });
  fc.assert(property, seeded(500));
});

it("removes one table of a list, with the tables below it", () => {
  expect(parse(editToml(TEXT, ["agents", 0, "endpoints", 0], undefined)).agents[0].endpoints).toEqual([
    { name: "two" },
  ]);
});
