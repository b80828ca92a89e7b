import * as z from "zod";
import { digest } from "../../../base/common/hash.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import type { Journal } from "../../../services/journal/journal.ts";
import { hostTool } from "../host-tool.ts";
import { type Operation, operation } from "../operation.ts";
import { searchOperation, type SearchServices } from "./search.ts";

export function journalOperations(services: SearchServices & { journal: Journal }): Operation[] {
  const { journal } = services;
  return [
    searchOperation(services),

    operation(
      "host.journal-append",
      "journal.write",
      z.tuple([z.string().max(JOURNAL_LIMITS.maxEntryChars)]),
      ([payload], { agent }) => ({
        target: "journal",
        summary: `append ${payload}`,
        effect: "store",
        facts: { content_hash: digest(payload) },
        perform: () => ({ value: undefined, facts: { seq: journal.append(agent, payload) } }),
      }),
      {
        tool: hostTool({
          name: "journal.append",
          description: "Adds an entry to the journal.",
          input: { text: z.string() },
          args: ({ text }) => [text],
        }),
      },
    ),

    operation(
      "journal.insert",
      "journal.write",
      z.tuple([
        z.string().min(1).max(JOURNAL_LIMITS.maxKeyChars),
        z.string().max(JOURNAL_LIMITS.maxEntryChars),
      ]),
      ([key, text], { agent }) => ({
        target: "journal",
        summary: `insert ${key}: ${text}`,
        effect: "store",
        facts: { key, content_hash: digest(text) },
        perform() {
          const seq = journal.append(agent, text, key);
          return { value: seq, facts: { seq } };
        },
      }),
    ),

    operation(
      "host.journal-read",
      "journal.read",
      z.tuple([z.number().nonnegative()]),
      ([since], { agent }) => ({
        target: "journal",
        effect: "read",
        perform: () => ({ value: JSON.stringify(journal.read(agent.name, since)) }),
      }),
      {
        tool: hostTool({
          name: "journal.read",
          description: "Gives the journal's entries after a sequence number.",
          input: { since: z.int().min(0).optional() },
          args: ({ since = 0 }) => [since],
          json: true,
        }),
      },
    ),
  ];
}
