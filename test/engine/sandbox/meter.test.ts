import { parse } from "@bytecodealliance/jco-transpile/wasm-tools";
import fc from "fast-check";
import { expect, it } from "vitest";
import { AkshiError } from "../../../runtime/base/common/errors.ts";
import { METER_IMPORT } from "../../../runtime/engine/sandbox/meter/globals.ts";
import { meterModule } from "../../../runtime/engine/sandbox/meter/module.ts";
import { seeded } from "../../support/seed.ts";

const counter = (value) => new WebAssembly.Global({ value: "i64", mutable: true }, value);

/** What `run` gives or how it traps, and the state that it leaves. */
function outcome(bytes, fuel = 10n ** 9n) {
  const meter = { fuel: counter(fuel), room: counter(2n ** 28n), refused: counter(0n) };
  try {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), {
      [METER_IMPORT]: meter,
      env: { base: 8 },
    });
    const value = exports.run(7);
    return {
      meter,
      seen: [
        value,
        exports.state?.value,
        exports.memory && Buffer.from(exports.memory.buffer, 0, 300).toString("hex"),
        exports.memory?.buffer.byteLength,
      ],
    };
  } catch (error) {
    return { meter, seen: error.constructor.name };
  }
}

const { expression } = fc.letrec((tie) => {
  const of = (count, write) =>
    fc.tuple(...Array.from({ length: count }, () => tie("expression"))).map((parts) => write(...parts));
  const small = (value) => `(i32.and ${value} (i32.const 127))`;
  return {
    expression: fc.oneof(
      { maxDepth: 5, depthSize: "xlarge" },
      fc.oneof(
        fc.integer().map((n) => `(i32.const ${n})`),
        fc.constantFrom("(local.get 0)", "(global.get $state)", "(global.get $base)", "(memory.size)"),
      ),
      fc
        .constantFrom("add", "mul", "xor", "rotl", "lt_s", "div_u")
        .chain((op) => of(2, (a, b) => `(i32.${op} ${a} ${b})`)),
      of(3, (a, b, c) => `(if (result i32) ${a} (then ${b}) (else ${c}))`),
      of(3, (a, b, c) => `(select (result i32) ${a} ${b} ${c})`),
      of(2, (a, b) => `(block (result i32) (global.set $state ${a}) (local.tee 0 ${b}))`),
      of(2, (a, b) => `(block (result i32) (block (result i32) (br_table 0 1 ${a} ${small(b)})) (i32.eqz))`),
      of(
        2,
        (a, b) => `(block (result i32) (i32.store offset=4 ${small(a)} ${b}) (i32.load8_s (i32.const 9)))`,
      ),
      of(
        3,
        (a, b, c) =>
          `(block (result i32) (memory.fill ${small(a)} ${b} ${small(c)}) (memory.copy (i32.const 3) (i32.const 40) (i32.const 9)) (i32.const 1))`,
      ),
      of(1, (a) => `(memory.grow (i32.and ${a} (i32.const 1)))`),
      of(1, (a) => `(table.grow (ref.null func) ${small(a)})`),
      of(
        1,
        (a) =>
          `(loop (result i32) (br_if 0 (i32.lt_u (local.tee 1 (i32.add (local.get 1) (i32.const 1))) (i32.const 5))) ${a})`,
      ),
      of(1, (a) => `(call_indirect (type $unary) ${a} (i32.const 0))`),
      of(
        1,
        (a) =>
          `(i32.trunc_sat_f64_s (f64.mul (f64.const 1.5) (f64.convert_i64_s (i64.xor (i64.const -9000000000) (i64.extend_i32_s ${a})))))`,
      ),
      of(
        1,
        (a) =>
          `(i32x4.extract_lane 2 (i8x16.shuffle 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 (i32x4.add (v128.const i32x4 1 2 3 35) (i32x4.splat ${a})) (v128.load (i32.const 0))))`,
      ),
    ),
  };
});

const moduleOf = async (body) =>
  new Uint8Array(
    await parse(`(module (type $unary (func (param i32) (result i32)))
      (import "env" "base" (global $base i32)) (global $state (export "state") (mut i32) (global.get $base))
      (memory (export "memory") 1 4) (data (global.get $base) "seed") (table 1 500 funcref) (elem (i32.const 0) $twice)
      (func $twice (type $unary) (i32.shl (local.get 0) (i32.const 1)))
      (func (export "run") (type $unary) (local i32) ${body}))`),
  );

it("leaves what a module computes as it was", async () => {
  const property = fc.asyncProperty(expression, async (body) => {
    const original = await moduleOf(body);
    const metered = outcome(meterModule(original).bytes);
    expect(metered.seen).toEqual(outcome(original).seen);
    expect(metered.meter.fuel.value).toBeLessThan(10n ** 9n);
  });
  await fc.assert(property, seeded(300));
});

it("refuses a damaged module, or else leaves what it computes as it was", async () => {
  const samples = await Promise.all(fc.sample(expression, seeded(20)).slice(0, 200).map(moduleOf));
  let accepted = 0;
  const property = fc.property(
    fc.constantFrom(...samples),
    fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(255)), { minLength: 1, maxLength: 2 }),
    (sample, edits) => {
      const damaged = Uint8Array.from(sample);
      for (const [at, byte] of edits) damaged[at % damaged.length] = byte;
      let bytes;
      try {
        ({ bytes } = meterModule(damaged));
      } catch (error) {
        return void expect(error).toBeInstanceOf(AkshiError);
      }
      accepted++;
      const { meter, seen } = outcome(bytes, 10n ** 6n);
      if (meter.fuel.value >= 0n && meter.refused.value === 0n) expect(seen).toEqual(outcome(damaged).seen);
    },
  );
  fc.assert(property, seeded(3000));
  expect(accepted).toBeGreaterThan(50);
});

it("charges a loop in proportion to its turns, and stops it when the fuel is gone", async () => {
  const looping = async (turns) =>
    meterModule(
      await moduleOf(
        `(loop (br_if 0 (i32.lt_u (local.tee 1 (i32.add (local.get 1) (i32.const 1))) (i32.const ${turns})))) (local.get 1)`,
      ),
    ).bytes;
  const used = async (turns) => Number(10n ** 9n - outcome(await looping(turns)).meter.fuel.value);
  expect((await used(10_000)) / (await used(1000))).toBeCloseTo(10, 1);
  expect(outcome(await looping(10_000), 5000n).seen).toBe("RuntimeError");
});

it("refuses a module that reaches for the meter", async () => {
  const importing = await parse(`(module (import "${METER_IMPORT}" "fuel" (global (mut i64))))`);
  const naming = await parse("(module (func (global.set 0 (i64.const 1))))");
  for (const bytes of [importing, naming])
    expect(() => meterModule(new Uint8Array(bytes))).toThrow(/^invalid_module/);
});
