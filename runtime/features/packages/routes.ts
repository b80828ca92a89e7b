import multipart from "@fastify/multipart";
import type { FastifyRequest } from "fastify";
import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { parseJson } from "../../base/common/json.ts";
import { validate } from "../../base/common/validate.ts";
import { described, methodRoutes, operatorOf, type Routes } from "../../base/control/route.ts";
import { PACKAGE_LIMITS } from "../../base/limits/packages.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import { type PackageNeeds, publish, registryOf } from "./methods.ts";
import { type Package, packageId, packageVersion, sealPackage, verifyPackage } from "./package.ts";

const PACKAGES = "/api/v1/registry/packages";
const unsigned = z.object({ id: packageId, version: packageVersion, description: z.string().default("") });

const upload = unsigned.partial().extend({
  wasm: z.file(),
  manifest: z.string().optional().describe("A signed manifest, in place of the id and the version."),
});
const published = z.object({
  id: z.string(),
  version: z.string(),
  checksum: z.string(),
  published_at: z.string(),
});

const FORM = {
  files: 1,
  fields: 8,
  fileSize: SANDBOX_LIMITS.maxModuleBytes,
  fieldSize: PACKAGE_LIMITS.maxDocumentBytes,
};

const tooLarge = (): AkshiError =>
  new AkshiError(
    "limit_exceeded",
    `the form may have one file of ${FORM.fileSize} bytes, and ${FORM.fields} fields of ${FORM.fieldSize}. Send less.`,
  );

const reading = methodRoutes({
  "GET /registry/packages": ["registry.list", "read", "List the packages"],
  "GET /registry/packages/:id": [
    "registry.show",
    "read",
    "Read a package's latest version, and list the others",
  ],
  "GET /registry/packages/:id/:version": ["registry.manifest", "read", "Read a version's signed manifest"],
});

export const registryRoutes: Routes<PackageNeeds> = (app, node) => {
  void app.register(multipart, { limits: FORM });
  reading(app);
  app.get<{ Params: { id: string; version: string } }>(
    `${PACKAGES}/:id/:version/wasm`,
    described({ summary: "Download a component", scope: "read", result: ["application/wasm"] }),
    async ({ params }, reply) => {
      const { wasm } = await registryOf(node).get(params.id, params.version);
      return reply.type("application/wasm").send(wasm);
    },
  );
  app.post(
    PACKAGES,
    described({
      summary: "Publish a package",
      scope: "admin",
      params: upload,
      consumes: "multipart/form-data",
      status: 201,
      result: published,
    }),
    async (request, reply) => {
      const { id, version, checksum, published_at } = await publish(
        node,
        await uploaded(node, request),
        operatorOf(request),
      );
      return reply.code(201).send({ id, version, checksum, published_at });
    },
  );
};

/** With no `manifest`, this node signs the upload, which then asks for no grants. */
async function uploaded(node: PackageNeeds, request: FastifyRequest): Promise<Package> {
  const fields = new Map<string, unknown>();
  try {
    for await (const part of request.parts()) {
      if (part.type === "field" && part.valueTruncated) throw tooLarge();
      fields.set(part.fieldname, part.type === "file" ? await part.toBuffer() : part.value);
    }
  } catch (error) {
    if (error instanceof AkshiError) throw error;
    const { statusCode, message } = error as Error & { statusCode?: number };
    if (statusCode === 413) throw tooLarge();
    throw new AkshiError("invalid_argument", `the body cannot be read as multipart/form-data (${message})`);
  }
  const wasm = fields.get("wasm");
  if (!Buffer.isBuffer(wasm))
    throw new AkshiError("invalid_argument", "send the component as a file in the field `wasm`");
  if (fields.has("manifest"))
    return verifyPackage(parseJson(String(fields.get("manifest")), "manifest"), wasm);
  return sealPackage(
    node.identity.node,
    { ...validate(unsigned, Object.fromEntries(fields), "the form"), grants: {} },
    wasm,
  );
}
