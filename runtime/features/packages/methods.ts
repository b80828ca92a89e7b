import semver from "semver";
import * as z from "zod";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { readUserFile } from "../../base/common/text.ts";
import { agentNamed } from "../../base/config/schema.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { type Group, methodsNeeding } from "../../base/control/method.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import { modulePath, type Components } from "../../engine/sandbox/components.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import { refuseSecrets, type SecretHolders } from "../../services/broker/leaving.ts";
import { requestOf } from "./grants.ts";
import { LocalRegistry, readManifest, readModule, writePackage } from "./local.ts";
import {
  latestOf,
  type Package,
  packageId,
  type PackageManifest,
  packageVersion,
  sealPackage,
} from "./package.ts";

export interface PackageNeeds extends SecretHolders {
  receipts: Receipts;
  components: Components;
}

const method = methodsNeeding<PackageNeeds>();

export type PackageSummary = Pick<
  PackageManifest,
  "id" | "version" | "description" | "wasm_size_bytes" | "published_at" | "checksum" | "publisher"
> & { versions: string[] };

export const registryOf = ({ folder }: PackageNeeds): LocalRegistry => new LocalRegistry(folder.registry);

function record(
  node: PackageNeeds,
  action: string,
  { id, version, checksum, publisher }: PackageManifest,
  operator: string,
): void {
  node.receipts.append(NODE_NAME, {
    kind: "operator",
    action,
    target: `${id} ${version}`,
    outcome: "ok",
    facts: { operator, checksum, publisher },
  });
}

/** Adds a package to the node's registry, unless it holds a secret. */
export async function publish(
  node: PackageNeeds,
  published: Package,
  operator: string,
): Promise<PackageManifest> {
  refuseSecrets(node, "the component", published.wasm);
  refuseSecrets(node, "the agent's entry", Buffer.from(JSON.stringify(published.manifest)));
  await registryOf(node).put(published);
  record(node, "package.publish", published.manifest, operator);
  return published.manifest;
}

async function summary(node: PackageNeeds, name: string): Promise<PackageSummary> {
  const registry = registryOf(node);
  const versions = await registry.versions(name);
  const { id, version, description, wasm_size_bytes, published_at, checksum, publisher } = readManifest(
    registry.folderOf(name, latestOf(versions, name)),
  );
  return { id, version, description, wasm_size_bytes, published_at, checksum, publisher, versions };
}

export const registryMethods = {
  "registry.list": method(z.object({}), (node) =>
    Promise.all(
      registryOf(node)
        .ids()
        .map((id) => summary(node, id)),
    ),
  ),

  "registry.show": method(z.object({ id: packageId }), (node, { id }) => summary(node, id)),

  "registry.manifest": method(z.object({ id: packageId, version: packageVersion }), (node, { id, version }) =>
    readManifest(registryOf(node).folderOf(id, version)),
  ),

  /** The package asks for the grants of the agent's entry. */
  "registry.publish": method(
    z.object({ agent: z.string(), version: packageVersion.optional(), description: z.string().optional() }),
    async (node, { agent: id, ...given }, { operator }) => {
      const agent = agentNamed(node.config, id);
      const { path } = await node.components.load(modulePath(agent.code));
      const last = (await registryOf(node).versions(id)).at(-1);
      const version = given.version ?? (last && semver.inc(last, "patch")) ?? "0.1.0";
      const about = {
        id,
        version,
        description: given.description ?? agent.description,
        grants: requestOf(agent, node.config.directory),
      };
      return publish(
        node,
        sealPackage(node.identity.node, about, readUserFile(path, SANDBOX_LIMITS.maxModuleBytes)),
        operator,
      );
    },
  ),

  /** Signs, as they now are, the named package's versions that another key signed, and any that no longer verify. */
  "registry.reseal": method(
    z.object({ id: packageId.optional() }),
    async (node, { id: named }, { operator }) => {
      const registry = registryOf(node);
      if (named !== undefined && !registry.ids().includes(named))
        throw new AkshiError("not_found", `there is no package ${named}`);
      const resealed: { id: string; version: string; was: string }[] = [];
      for (const id of named === undefined ? registry.ids() : [named]) {
        for (const version of await registry.versions(id)) {
          const folder = registry.folderOf(id, version);
          const old = readManifest(folder);
          const fault = await registry.get(id, version).then(() => undefined, toAkshiError);
          if (!fault && (named === undefined || old.publisher === node.identity.node.did)) continue;
          const sealed = sealPackage(node.identity.node, { ...old, id, version }, readModule(folder));
          refuseSecrets(node, "the component", sealed.wasm);
          writePackage(folder, sealed);
          record(node, "package.reseal", sealed.manifest, operator);
          resealed.push({ id, version, was: fault ? "altered" : `signed by ${old.publisher}` });
        }
      }
      return resealed;
    },
  ),
};

declare module "../../base/control/method.ts" {
  interface Methods extends Group<typeof registryMethods> {}
}
