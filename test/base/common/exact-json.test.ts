import fc from "fast-check";
import { expect, it } from "vitest";
import * as z from "zod";
import {
  exactJson,
  isObject,
  parseExactJson,
  rounded,
  verbatimJson,
} from "../../../runtime/base/common/json.ts";
import { validate } from "../../../runtime/base/common/validate.ts";
import { seeded } from "../../support/seed.ts";

it.each([
  "1234567890123456789",
  '["€",9007199254740993,1e400]',
  "[-9007199254740993,1e400,1E-400,0.1234567890123456789012,1000000000000000000000]",
  '{"__proto__":12345678901234567890,"é€😀":{"a":[18446744073709551615]}}',
  String.raw`["1234567890123456789","\\",1234567890123456789,"\"1234567890123456789"]`,
])("writes %s as it was read", (text) => {
  expect(JSON.stringify(parseExactJson(text, "it"))).toBe(text);
  expect(rounded(exactJson(text))).toEqual(JSON.parse(text));
});

it("keeps any long integer beside any other value", () => {
  const kept = fc.property(fc.json(), fc.bigInt(), fc.string({ unit: "binary" }), (other, long, words) => {
    const text = `[${other},${long},${JSON.stringify(`${words}${long}`)},${other}]`;
    expect(JSON.stringify(exactJson(text))).toBe(text);
  });
  fc.assert(kept, seeded());
});

it("keeps each spelling where it only carries the text", () => {
  const text = '{"€":[1.0,1.10,-0,0.0,1E3,1e+2,0.0000001,100,0.5,-0.5]}';
  expect(JSON.stringify(verbatimJson(text))).toBe(text);
});

it("is no object, and is a double where a schema wants one", () => {
  expect(isObject(exactJson("1234567890123456789"))).toBe(false);
  const schema = z.object({ price: z.number(), input: z.unknown() });
  const given = exactJson('{"price":0.10000000000000001,"input":1234567890123456789}');
  expect(JSON.stringify(validate(schema, given, "it"))).toBe('{"price":0.1,"input":1234567890123456789}');
});
