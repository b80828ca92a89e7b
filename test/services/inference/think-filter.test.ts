import fc from "fast-check";
import { expect, test } from "vitest";
import { ReasoningFilter } from "../../../runtime/services/inference/reasoning.ts";
import { seeded } from "../../support/seed.ts";

const PIECES = ["a", " ", "\n", "<", "</", "<thi", "<think>", "</think>", "<thinking>", "</thinking>"];
const anyText = fc.array(fc.constantFrom(...PIECES), { maxLength: 8 }).map((pieces) => pieces.join(""));
const cuts = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 });

/** The answer, after checking that the same was streamed. */
function filtered(text: string, sizes: number[], opened = false) {
  const filter = new ReasoningFilter(opened);
  let shown = "";
  for (let turn = 0, at = 0; at < text.length; turn++)
    shown += filter.push(text.slice(at, (at += sizes[turn % sizes.length])));
  expect(shown + filter.end()).toBe(filter.answer);
  return filter.answer;
}

test("an answer that does not start with a block is left as it is, whatever tags it quotes", () => {
  const answers = anyText.filter((text) => !/^\s*<think(ing)?>/.test(text));
  fc.assert(
    fc.property(answers, cuts, (text, sizes) => void expect(filtered(text, sizes)).toBe(text)),
    seeded(1000),
  );
});

test("a leading block is removed up to its own end tag, however the stream is split", () => {
  const property = fc.property(
    fc.constantFrom("think", "thinking"),
    anyText,
    anyText,
    cuts,
    (tag, drawn, answer, sizes) => {
      const thought = drawn.replaceAll(`</${tag}>`, "a");
      expect(filtered(`\n<${tag}>${thought}</${tag}>\n\n${answer}`, sizes)).toBe(answer.trimStart());
      if (tag === "think")
        expect(filtered(`So${thought}</think>${answer}`, sizes, true)).toBe(answer.trimStart());
    },
  );
  fc.assert(property, seeded(1000));
});
