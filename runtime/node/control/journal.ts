import * as z from "zod";
import { methodsNeeding } from "../../base/control/method.ts";
import { JOURNAL_LIMITS } from "../../base/limits/journal.ts";
import type { Journal } from "../../services/journal/journal.ts";
import { searchKeys } from "../../services/journal/search/query.ts";
import type { JournalSearch } from "../../services/journal/search/service.ts";

interface Needs {
  journal: Journal;
  search: JournalSearch;
}

const method = methodsNeeding<Needs>();

const whole = z.coerce.number<number>().int().min(0);
const which = {
  agent: z
    .string()
    .max(128)
    .optional()
    .describe("The journal of this agent, here or on a peer. Default: all."),
  topic: z.string().max(128).optional().describe("The journal with this topic."),
};

const topicOf = (
  { journal }: Needs,
  { agent, topic }: { agent?: string; topic?: string },
): string | undefined => topic || (agent ? journal.topicOf(agent) : undefined);

export const journalMethods = {
  "journal.list": method(
    z
      .object({
        ...which,
        since: whole.optional().describe("The first entries after this `seq`. Default: the last entries."),
        before: whole.optional().describe("Only entries before this `seq`."),
        limit: whole.min(1).max(JOURNAL_LIMITS.maxEntriesPerRead).default(100),
        order: z.enum(["seq", "shared"]).default("seq").describe("`shared` is the same on every node."),
      })
      .refine(
        ({ agent, topic, since, before }) => agent || topic || (!since && before === undefined),
        "each journal has its own numbers, so `since` and `before` need an agent or a topic",
      ),
    (node, query) => ({ entries: node.journal.list({ ...query, topic: topicOf(node, query) }) }),
  ),

  "journal.topics": method(z.object({}), ({ journal }) => ({ topics: journal.store.topics() })),

  "journal.search": method(z.object({ ...which, ...searchKeys }), (node, query) =>
    node.search.search({ ...query, topic: topicOf(node, query) }),
  ),
};
