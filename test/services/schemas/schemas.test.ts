import { afterAll, expect, test } from "vitest";
import { Turns } from "../../../runtime/base/common/turns.ts";
import { SCHEMA_LIMITS } from "../../../runtime/base/limits/schemas.ts";
import { Schemas } from "../../../runtime/services/schemas/schemas.ts";

const schemas = new Schemas();
afterAll(() => schemas.close());
const check = (schema, value, owner = "a") => schemas.check(schema, value, { owner });
const draft = (n) => ({ $schema: `http://json-schema.org/draft-0${n}/schema#` });
const year = (name) => ({ $schema: `https://json-schema.org/draft/${name}/schema` });
const tuple = { items: [{ type: "string" }], additionalItems: false };
const besideRef = { definitions: { n: { type: "number" } }, items: { $ref: "#/definitions/n", minimum: 5 } };
const conditional = { if: { type: "number" }, then: { minimum: 5 } };

test.each([
  [{ ...draft(4), id: "urn:x:a", minimum: 1, exclusiveMinimum: true }, 2, 1],
  [{ ...draft(6), ...conditional, exclusiveMinimum: 1 }, 2, 1],
  [{ ...draft(7), ...conditional }, 5, 2],
  [{ ...draft(7), ...tuple }, ["a"], ["a", 1]],
  [{ ...draft(7), ...besideRef }, [1], ["a"]],
  [{ ...draft(7), prefixItems: [{ type: "string" }], maxItems: 1 }, [1], [1, 2]],
  [{ ...year("2019-09"), ...besideRef }, [5], [1]],
  [{ ...year("2019-09"), ...tuple }, ["a"], [1]],
  [{ ...year("2020-12"), prefixItems: [{ type: "string" }], items: false }, ["a"], [1]],
  [{ prefixItems: [{ type: "string" }] }, ["a"], [1]],
  [tuple, ["a"], [1]],
  [{ pattern: "^[\\w-.]+\\_$" }, "a-b._", "a b_"],
  [{ pattern: "^\\p{L}$" }, "ü", "1"],
  [{ $async: true, type: "string" }, "a", 1],
])("%j is read in its own dialect", async (schema, fits, misfits) => {
  expect(await check(schema, fits)).toEqual({ verdict: "fits" });
  expect(await check(schema, misfits)).toEqual({
    verdict: "misfit",
    problem: expect.stringMatching(/^value/),
  });
});

test.each([
  [{ type: "text" }, "not a usable JSON Schema"],
  [{ pattern: "(?P<name>a)" }, "not a usable JSON Schema"],
  [{ $ref: "other.json" }, "not a usable JSON Schema"],
  [{ allOf: [{ $ref: "#" }] }, "stack"],
  [{ title: "x".repeat(SCHEMA_LIMITS.maxSchemaBytes) }, "larger than"],
])("a schema that cannot be used says nothing about the value (%#)", async (schema, problem) => {
  expect(await check(schema, "a")).toEqual({
    verdict: "unchecked",
    problem: expect.stringContaining(problem),
  });
});

test("a check that never ends is stopped, and a neighbour's checks overtake it", async () => {
  const ended = [];
  const endless = check({ pattern: "^(a+)+$" }, `${"a".repeat(60)}!`, "hog").finally(() => ended.push("hog"));
  for (let n = 0; n < 3; n++) ended.push((await check({ const: n }, n)).verdict);
  expect(await endless).toMatchObject({ verdict: "unchecked", problem: expect.stringContaining("2000 ms") });
  expect(ended).toEqual(["fits", "fits", "fits", "hog"]);
});

test("owners take turns, may leave the queue, and may not fill it", async () => {
  const turns = new Turns("jobs", 3);
  const order = [];
  const leaving = new AbortController();
  const take = (job, signal?) =>
    turns.take(job[0], async () => order.push(job), signal).catch((error) => error.message);
  const all = [take("a1"), take("a2"), take("a3"), take("a4"), take("a5"), take("b1"), take("b2")];
  all.push(take("c1", leaving.signal));
  leaving.abort(new Error("left"));
  const results = await Promise.all(all);
  expect(order).toEqual(["a1", "b1", "a2", "b2", "a3", "a4"]);
  expect([results[4], results[7]]).toEqual([expect.stringContaining("rate_limited: 3 jobs"), "left"]);
});
