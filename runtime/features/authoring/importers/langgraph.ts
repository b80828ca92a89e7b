import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { readDocument } from "../../../base/common/document.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { type Imported, safeNames, withContext } from "./imported.ts";

const id = z.union([z.string(), z.number()]).transform(String);
const graphSchema = z.object({
  nodes: z.array(
    z.object({
      id,
      metadata: z
        .looseObject({ description: z.string().optional(), prompt: z.string().optional() })
        .nullish(),
    }),
  ),
  edges: z.array(z.object({ source: id, target: id, conditional: z.boolean().optional() })),
});

const START = "__start__";
const END = "__end__";

/** Each node becomes an agent. The edges that are always taken, and form no loop, become a batch. */
export function importGraph(path: string, inputs: Record<string, string>): Imported {
  const file = existsSync(path) && statSync(path).isDirectory() ? join(path, "graph.json") : path;
  const graph = graphSchema.safeParse(readDocument(file)).data;
  if (!graph)
    throw new AkshiError(
      "invalid_argument",
      `${file} is not an exported graph. In Python: json.dump(graph.get_graph().to_json(), file)`,
    );
  const nodes = graph.nodes.filter((node) => node.id !== START && node.id !== END);
  const ours = safeNames(nodes.map((node) => node.id));
  const notCarried = [
    "The export holds no code, state schema or reducers. Each node is now a prompt, and passes on text.",
  ];
  const agents = nodes.map(({ id: name, metadata }) => {
    if (!metadata?.description && !metadata?.prompt)
      notCarried.push(`What node ${name} does: write the goal and prompt of agent ${ours(name)}.`);
    if (metadata?.__interrupt)
      notCarried.push(`The interrupt at ${name}: set [agents.approval] for agent ${ours(name)}.`);
    return {
      name: ours(name),
      goal: metadata?.description ?? `Do the step "${name}" of a workflow.`,
      prompt: metadata?.prompt,
    };
  });

  const needs = new Map<string, string[]>();
  const onTheWay = new Set<string>();
  const follow = (source: string): void => {
    onTheWay.add(source);
    for (const { target } of graph.edges.filter(
      (edge) => edge.source === source && !edge.conditional && nodes.some((node) => node.id === edge.target),
    )) {
      if (onTheWay.has(target)) {
        notCarried.push(`The edge ${source} -> ${target} closes a loop, and a batch has none.`);
        continue;
      }
      const seen = needs.has(target);
      needs.set(target, [...(needs.get(target) ?? []), source]);
      if (!seen) follow(target);
    }
    onTheWay.delete(source);
  };
  follow(START);
  for (const { source, target } of graph.edges.filter((edge) => edge.conditional))
    notCarried.push(`The conditional edge ${source} -> ${target}: its condition is code.`);
  for (const node of nodes.filter((one) => !needs.has(one.id)))
    notCarried.push(
      `Agent ${ours(node.id)} is not in the batch, as no fixed edge leads to it. Send it tasks yourself.`,
    );
  if (Object.keys(inputs).length === 0)
    notCarried.push("The graph's input: edit the batch, or import again with --replace --input NAME=VALUE.");

  const opening =
    Object.entries(inputs)
      .map(([name, value]) => `${name}: ${value}`)
      .join("\n") || "Begin.";
  const tasks = [...needs].map(([name, sources]) => {
    const before = sources.filter((source) => source !== START).map(ours);
    return {
      name: ours(name),
      agent: ours(name),
      depends_on: before,
      input: withContext(sources.includes(START) ? opening : "", before),
    };
  });
  return { agents, tasks, notCarried };
}
