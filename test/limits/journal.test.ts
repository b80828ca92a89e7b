import { expect, it } from "vitest";
import { JOURNAL_LIMITS } from "../../runtime/base/limits/journal.ts";
import { CUT, probe, refused, startProbe, tryLimits } from "./trials.ts";

const { maxEntryChars, maxEntriesPerRead, maxCharsPerRead } = JOURNAL_LIMITS;
const node = await startProbe(
  ["journal"],
  (await probe("brief", ["journal"])) + (await probe("wordy", ["journal"])),
);
const { inTick } = node;

tryLimits(
  {
    "an entry": refused(
      maxEntryChars,
      inTick('ctx.journalRead(ctx.journalInsert("k", text(n)) - 1)[0].payload.length'),
      "Shorten",
    ),
    "a key": refused(
      JOURNAL_LIMITS.maxKeyChars,
      inTick('ctx.journalRead(ctx.journalInsert(text(n), "t") - 1)[0].key.length'),
      "Shorten",
    ),
    "a query": refused(
      JOURNAL_LIMITS.maxQueryChars,
      inTick("ctx.journalAppend(text(n)); ctx.journalSearch(text(n))[0].text.length"),
      "Shorten",
    ),
    "a query's words": [
      JOURNAL_LIMITS.maxQueryWords,
      inTick(`const words = times(n, (i) => "w" + n + "x" + i); words.forEach((word) => ctx.journalAppend(word));
        ctx.journalSearch(words.join(" "), ${JOURNAL_LIMITS.maxResults}).length`),
      CUT,
    ],
    "entries in a read": [
      maxEntriesPerRead,
      inTick(
        `times(${maxEntriesPerRead}, () => ctx.journalAppend("kelp")); ctx.journalRead().length`,
        "brief",
      ),
      CUT,
    ],
    results: refused(
      JOURNAL_LIMITS.maxResults,
      inTick('ctx.journalSearch("kelp", n).length', "brief"),
      "Lower",
      "invalid_argument",
    ),
  },
  node,
);

it("ends a read or a search at its limit of text, and gives the rest to the next read", async () => {
  const fitting = maxCharsPerRead / maxEntryChars;
  const { pages, found } = await node.run(
    `times(${2 * fitting}, () => ctx.journalAppend("kelp " + text(${maxEntryChars - 1000})));
    const pages = times(3, (page) => ctx.journalRead(page * ${fitting}).length);
    ({ pages, found: ctx.journalSearch("kelp", ${2 * fitting}).length })`,
    "wordy",
  );
  expect([pages, found]).toEqual([[fitting, fitting, 0], fitting]);
});
