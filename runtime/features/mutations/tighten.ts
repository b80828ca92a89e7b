/** Narrows an entry to what its agent has used. It only ever takes away. */
import { dirname, relative } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { isObject } from "../../base/common/json.ts";
import type { RawEntry } from "../../base/config/draft.ts";
import { editToml, literally } from "../../base/config/edit.ts";
import { type Permission, PERMISSIONS } from "../../base/config/permissions.ts";
import type { KeyPath } from "../../base/config/scope.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { realPath } from "../../services/files/index.ts";
import { isWithin } from "../../services/files/refusal.ts";
import type { Suggestion } from "./proposal.ts";
import { requestOf, type Usage } from "./usage.ts";

export interface Subject {
  text: string;
  /** The config's folder. */
  directory: string;
  index: number;
  raw: RawEntry;
  agent: AgentConfig;
  usage: Usage;
  /** The permissions that its use needs. */
  needed: ReadonlySet<Permission>;
}

type Edit = { path: KeyPath; value: unknown; reason: string };

const FUEL_HEADROOM = 10;
const LEAST_FUEL = 50_000_000;
const MEMORY_HEADROOM = 4;
const LEAST_MEMORY_MB = 16;
/** More paths than this under one grant become their common folder. */
const MOST_PATHS = 8;

export function tighten(subject: Subject): Suggestion {
  const edits = [capabilities, paths, endpoints, tools, limits].flatMap((part) => part(subject));
  return {
    text: edits.reduce(
      (text, { path, value }) => editToml(text, ["agents", subject.index, ...path], value),
      subject.text,
    ),
    reasons: [...new Set(edits.map(({ reason }) => reason))],
  };
}

function capabilities({ agent, needed }: Subject): Edit[] {
  const granted = PERMISSIONS.filter((one) => agent.permissions.has(one));
  const unused = granted.filter((one) => !needed.has(one));
  if (unused.length === 0) return [];
  return [
    {
      path: ["capabilities"],
      value: granted.filter((one) => needed.has(one)),
      reason: `It never used ${unused.join(", ")}.`,
    },
  ];
}

function commonFolder(list: string[]): string {
  let folder = list[0] ?? "/";
  while (!list.every((path) => isWithin(path, folder))) folder = dirname(folder);
  return folder;
}

/** A lone file stays a file. Several in one folder become the folder, since more are likely to come. */
function fewestPaths(used: string[], granted: string[]): string[] {
  const chosen = granted.map(realPath).flatMap((grant) => {
    const inside = [...new Set(used)].filter((path) => isWithin(path, grant));
    const siblings = new Map<string, number>();
    for (const path of inside) siblings.set(dirname(path), (siblings.get(dirname(path)) ?? 0) + 1);
    const merged = [
      ...new Set(
        inside.map((path) =>
          path !== grant && (siblings.get(dirname(path)) ?? 0) > 1 ? dirname(path) : path,
        ),
      ),
    ];
    return merged.length > MOST_PATHS ? [commonFolder(merged)] : merged;
  });
  return [...new Set(chosen)]
    .filter((path) => !chosen.some((other) => other !== path && isWithin(path, other)))
    .sort();
}

function paths({ agent, usage, raw, directory }: Subject): Edit[] {
  const { allowedPaths, writablePaths } = agent.filesystem;
  const used = (capability: Permission): string[] =>
    usage.uses.filter((use) => use.capability === capability).map(({ target }) => target);
  const implied =
    agent.code.kind === "built-in" && agent.job.workspaceDir ? [realPath(agent.job.workspaceDir)] : [];
  const writes = fewestPaths(used("filesystem.write"), writablePaths);
  const reads = fewestPaths(
    used("filesystem.read").filter((path) => ![...writes, ...implied].some((outer) => isWithin(path, outer))),
    [...allowedPaths, ...writablePaths],
  );
  const home = realPath(directory);
  const asWritten = (path: string): string => (isWithin(path, home) ? `./${relative(home, path)}` : path);
  const written = isObject(raw.filesystem) ? raw.filesystem : {};
  const edit = (key: string, verb: string, wanted: string[], had: string[]): Edit[] => {
    const own = [...new Set(had.map(realPath))].filter((path) => !implied.includes(path)).sort();
    if (
      isDeepStrictEqual(wanted, own) ||
      (written[key] === undefined && wanted.every((path) => implied.some((outer) => isWithin(path, outer))))
    )
      return [];
    return [
      {
        path: ["filesystem", key],
        value: literally(wanted.map(asWritten)),
        reason: `It ${verb} ${wanted.length > 0 ? `only ${wanted.map(asWritten).join(", ")}` : `nothing in its ${key}`}.`,
      },
    ];
  };
  return [
    ...edit("allowed_paths", "read", reads, allowedPaths),
    ...edit("writable_paths", "wrote", writes, writablePaths),
  ];
}

function endpoints({ agent, usage, raw }: Subject): Edit[] {
  const isList = Array.isArray(raw.endpoints);
  const edits = agent.endpoints.map(({ name, url, pattern, methods, transport }, index): Edit[] => {
    const place = isList ? ["endpoints", index] : ["endpoints", "allowed", index];
    const uses = usage.uses.filter((use) =>
      transport === "ws"
        ? use.capability.startsWith("websocket") && use.target === name
        : use.endpoint === name,
    );
    if (uses.length === 0) return [{ path: place, value: undefined, reason: `It never reached ${url}.` }];
    const requests = uses.flatMap((use) => requestOf(use) ?? []);
    const origins = [...new Set(requests.map((request) => request.url.origin))];
    const reason = `Of ${url}, it reached only ${origins.join(", ")}.`;
    // `*` covers no private address, and neither does the name of a host unless its entry says so.
    if (!isList) return pattern.host.startsWith("*") ? [{ path: place, value: origins, reason }] : [];
    const usedMethods = [...new Set(requests.map(({ method }) => method))].sort();
    const narrower: Edit[] = [];
    if (requests.length > 0 && usedMethods.length !== methods?.length)
      narrower.push({
        path: [...place, "methods"],
        value: usedMethods,
        reason: `At ${url}, it used only ${usedMethods.join(", ")}.`,
      });
    if (origins.length === 1 && pattern.host.startsWith("*"))
      narrower.push({ path: [...place, "url"], value: origins[0] + pattern.path, reason });
    return narrower;
  });
  if (isList) return edits.reverse().flat();
  const allowed = agent.endpoints.flatMap(({ url }, index) =>
    edits[index]?.[0] ? ((edits[index][0].value as string[] | undefined) ?? []) : url,
  );
  return edits
    .flat()
    .map(({ reason }) => ({ path: ["endpoints", "allowed"], value: literally(allowed), reason }));
}

function tools({ agent, usage, raw }: Subject): Edit[] {
  if (!Array.isArray(raw.mcp_servers)) return [];
  return agent.mcp.servers.flatMap(({ name, allowTools }, index) => {
    const called = usage.uses
      .filter((use) => use.capability === "mcp.call" && use.target.startsWith(`${name}/`))
      .map(({ target }) => target.slice(name.length + 1));
    const value = [...new Set(called)].sort();
    if (isDeepStrictEqual(value, allowTools) || value.some((tool) => tool.includes("*"))) return [];
    return {
      path: ["mcp_servers", index, "allow_tools"],
      value: literally(value),
      reason: `On ${name}, it called ${value.length > 0 ? `only ${value.join(", ")}` : "no tool"}.`,
    };
  });
}

function limits({ agent, usage: { mostFuel, mostMemoryBytes }, raw }: Subject): Edit[] {
  const step = 10 ** Math.floor(Math.log10(Math.max(1, mostFuel * FUEL_HEADROOM)));
  const fuel = Math.max(LEAST_FUEL, Math.ceil((mostFuel * FUEL_HEADROOM) / step) * step);
  const mostMb = mostMemoryBytes / 2 ** 20;
  const memory = Math.max(LEAST_MEMORY_MB, Math.ceil(mostMb * MEMORY_HEADROOM));
  const edits: Edit[] = [];
  if (agent.fuelLimit === 0 || fuel < agent.fuelLimit)
    edits.push({
      path: ["fuel" in raw ? "fuel" : "fuel_limit"],
      value: fuel,
      reason: `Its dearest tick took ${mostFuel.toLocaleString("en-US")} fuel; the limit leaves at least ${FUEL_HEADROOM} times that.`,
    });
  if (memory < agent.memoryLimitMb)
    edits.push({
      path: ["memory_limit_mb"],
      value: memory,
      reason: `It used ${mostMb.toFixed(1)} MB at most; the limit leaves at least ${MEMORY_HEADROOM} times that.`,
    });
  return edits;
}
