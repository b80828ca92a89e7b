/** What the property test draws: an agent's grants and rules before and after a reload, and its script. */
import fc from "fast-check";

const RULES = ["orders", "other host", "deleting", "cloud", "local", "private files"];
const SPELLINGS = ["/items", "/orders", "/%6frders", "//orders", "/ORDERS", "/./orders", "/%256Frders"];
const TEXTS = ["production", "[REDACTED]", "naïve 🙂\r\n", "\0", '"\\', "SECRET", "base64 SECRET"];

const mostly = fc.integer({ min: 0, max: 5 }).map((roll) => roll > 0);
const host = fc.constantFrom("a", "b");

const setting = fc.record({
  http: mostly,
  hosts: fc.record({ a: mostly, b: mostly }),
  anyMethod: mostly,
  files: mostly,
  inference: mostly,
  cloud: mostly,
  rules: fc.array(
    fc.record({ on: fc.constantFrom(...RULES), decision: fc.constantFrom("deny", "ask", "ask") }),
    { maxLength: 3 },
  ),
});

const hop = fc.record({
  host,
  path: fc.constantFrom(...SPELLINGS),
  status: fc.constantFrom(301, 302, 303, 307, 308),
});

const step = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({
      kind: fc.constant("http"),
      method: fc.constantFrom("GET", "POST", "post", "DELETE"),
      hops: fc.array(hop, { minLength: 1, maxLength: 3 }),
    }),
  },
  {
    weight: 2,
    arbitrary: fc.record({
      kind: fc.constantFrom("write", "append"),
      name: fc.constantFrom("production.txt", "private.txt", "PRIVATE.md", "x/../private.txt", ".git/config"),
      text: fc.constantFrom(...TEXTS),
    }),
  },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant("prompt"), localFails: fc.boolean() }) },
);

export const scenario = fc.noBias(
  fc.record({
    before: setting,
    after: setting,
    steps: fc.array(step, { minLength: 8, maxLength: 16, size: "max" }),
    /** The operator's answers, in turn. */
    answers: fc.array(mostly, { minLength: 5, maxLength: 5 }),
    /** The reload comes while the agent waits in this step, or in the next that asks. */
    heldAt: fc.nat(7),
  }),
);
