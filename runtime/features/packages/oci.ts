/** Packages in an OCI registry, in the CNCF layout for Wasm. That allows one layer, so our manifest is an annotation. */
import { componentWit } from "@bytecodealliance/jco-transpile/wasm-tools";
import * as z from "zod";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { parseJson } from "../../base/common/json.ts";
import { validate } from "../../base/common/validate.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import type { Outbound } from "../../base/network/outbound.ts";
import type { Registry } from "./local.ts";
import { alreadyPublished, type Package, verifyPackage } from "./package.ts";
import { bytesOf, expectOk, isLoopback, jsonOf, request } from "./request.ts";

const MANIFEST_TYPE = "application/vnd.oci.image.manifest.v1+json";
const ANNOTATION = "akshi.package";
const HOW_TO_LOG_IN = "Set AKSHI_REGISTRY_USER and AKSHI_REGISTRY_PASSWORD.";
/** These names lead to web pages, and stand for the registry by convention. */
const DOCKER_HUB = /^((index|hub)\.)?docker\.io$|^hub\.docker\.com$/i;
/** A registry answers 404 for a manifest of a type that was not asked for. */
const ANY_MANIFEST = [
  MANIFEST_TYPE,
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.docker.distribution.manifest.v2+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
].join(", ");

const imageManifest = z.object({
  layers: z.tuple([z.object({ digest: z.string().regex(/^sha256:[0-9a-f]{64}$/) })]),
  annotations: z.object({ [ANNOTATION]: z.string() }),
});
const tagList = z.object({ tags: z.array(z.string()).nullish() });
const tokenAnswer = z.object({ token: z.string().optional(), access_token: z.string().optional() });

/** A tag cannot hold a plus. */
const tagOf = (version: string): string => version.replace("+", "_");

export class OciRegistry implements Registry {
  readonly #origin: string;
  readonly #namespace: string;
  readonly #basic: string | undefined;
  #authorization: string | undefined;

  /** `address` is `oci://HOST/NAMESPACE`. A package is the repository `NAMESPACE/ID`. */
  constructor(
    address: string,
    env: Readonly<Record<string, string | undefined>>,
    private readonly network: Outbound,
  ) {
    const { host, hostname, pathname } = new URL(address);
    this.#origin = `${isLoopback(hostname) ? "http" : "https"}://${DOCKER_HUB.test(host) ? "registry-1.docker.io" : host}`;
    this.#namespace = pathname.replace(/\/$/, "");
    const { AKSHI_REGISTRY_USER: user, AKSHI_REGISTRY_PASSWORD: password } = env;
    this.#basic = user ? `Basic ${Buffer.from(`${user}:${password ?? ""}`).toString("base64")}` : undefined;
  }

  async versions(id: string): Promise<string[]> {
    const tags: string[] = [];
    const seen = new Set<string>();
    for (
      let next: string | undefined = this.#url(id, "tags/list");
      next && !seen.has(next) && seen.size < 1000;
    ) {
      const response = await this.#expect(next);
      seen.add(next);
      tags.push(...(validate(tagList, await jsonOf(response), "the list of tags").tags ?? []));
      next = /<([^>]+)>;\s*rel="?next/.exec(response.headers.get("link") ?? "")?.[1];
    }
    return tags.map((tag) => tag.replace("_", "+"));
  }

  async get(id: string, version: string): Promise<Package> {
    const response = await this.#expect(this.#url(id, `manifests/${tagOf(version)}`), {
      headers: { accept: MANIFEST_TYPE },
    });
    const image = imageManifest.safeParse(await jsonOf(response)).data;
    if (!image)
      throw new AkshiError(
        "verification_failed",
        `${id}:${version} has no signed manifest. Only what \`akshi registry publish\` pushed can be installed.`,
      );
    const blob = await this.#expect(this.#url(id, `blobs/${image.layers[0].digest}`));
    return verifyPackage(
      parseJson(image.annotations[ANNOTATION], "the manifest"),
      await bytesOf(blob, SANDBOX_LIMITS.maxModuleBytes),
    );
  }

  async put({ manifest, wasm }: Package): Promise<void> {
    const { id, version, published_at: created, publisher: author } = manifest;
    const place = this.#url(id, `manifests/${tagOf(version)}`);
    if (await this.#exists(place)) throw alreadyPublished(manifest);
    const config = {
      created,
      author,
      architecture: "wasm",
      layerDigests: [digest(wasm)],
      ...(await describeModule(wasm)),
    };
    const image = {
      schemaVersion: 2,
      mediaType: MANIFEST_TYPE,
      config: await this.#upload(
        id,
        "application/vnd.wasm.config.v0+json",
        Buffer.from(JSON.stringify(config)),
      ),
      layers: [await this.#upload(id, "application/wasm", wasm)],
      annotations: {
        [ANNOTATION]: JSON.stringify(manifest),
        "org.opencontainers.image.version": version,
        "org.opencontainers.image.description": manifest.description,
      },
    };
    await this.#expect(place, {
      method: "PUT",
      headers: { "content-type": MANIFEST_TYPE },
      body: JSON.stringify(image),
    });
  }

  /** Only a 404 says that there is none. After any other failure, a push could overwrite a version. */
  async #exists(place: string): Promise<boolean> {
    const init = { method: "HEAD", headers: { accept: ANY_MANIFEST } };
    const response = await this.#send(place, init, "pull,push");
    if (response.status === 404) return false;
    try {
      await expectOk(response, HOW_TO_LOG_IN);
    } catch (error) {
      const { code, detail } = toAkshiError(error);
      throw new AkshiError(
        code,
        `nothing was pushed, as the registry did not say whether this version exists: ${detail}`,
      );
    }
    if (!/html/i.test(response.headers.get("content-type") ?? "")) return true;
    throw new AkshiError(
      "upstream_error",
      `${this.#origin} serves web pages, and is no registry. Check the address.`,
    );
  }

  async #upload(
    id: string,
    mediaType: string,
    bytes: Buffer,
  ): Promise<{ mediaType: string; digest: string; size: number }> {
    const started = await this.#expect(this.#url(id, "blobs/uploads/"), { method: "POST" });
    const url = new URL(started.headers.get("location") ?? "", this.#origin);
    url.searchParams.set("digest", digest(bytes));
    await this.#expect(url.href, {
      method: "PUT",
      headers: { "content-type": "application/octet-stream" },
      body: new Uint8Array(bytes),
    });
    return { mediaType, digest: digest(bytes), size: bytes.length };
  }

  #url(id: string, rest: string): string {
    return `/v2${this.#namespace}/${encodeURIComponent(id.toLowerCase())}/${rest}`;
  }

  async #expect(place: string, init?: RequestInit): Promise<Response> {
    return expectOk(await this.#send(place, init), HOW_TO_LOG_IN);
  }

  async #send(place: string, init: RequestInit = {}, actions?: string): Promise<Response> {
    const url = new URL(place, this.#origin);
    if (url.origin !== this.#origin) return request(this.network, url, init);
    const attempt = (): Promise<Response> =>
      request(this.network, url, {
        ...init,
        headers: { ...init.headers, ...(this.#authorization && { authorization: this.#authorization }) },
      });
    const response = await attempt();
    if (response.status !== 401) return response;
    this.#authorization = await this.#answer(response.headers.get("www-authenticate") ?? "", actions);
    return this.#authorization ? attempt() : response;
  }

  /** A registry asks either for the password itself, or for a token from the server that it names. */
  async #answer(challenge: string, actions?: string): Promise<string | undefined> {
    if (!/^bearer /i.test(challenge)) return this.#basic;
    const { realm = "", ...query } = Object.fromEntries(
      [...challenge.matchAll(/\b(realm|service|scope)="([^"]*)"/g)].map(([, name = "", value = ""]) => [
        name,
        value,
      ]),
    );
    const url = URL.canParse(realm) ? new URL(realm) : undefined;
    if (!url || (url.protocol !== "https:" && this.#origin.startsWith("https:")))
      throw new AkshiError("upstream_error", "the registry names no secure server to log in at");
    const { service, scope = "" } = query as Record<string, string | undefined>;
    if (service) url.searchParams.set("service", service);
    // To a token that may only pull, some registries deny a repository that the first push would create.
    for (const one of scope.split(" ").filter(Boolean))
      url.searchParams.append("scope", actions ? one.replace(/:pull$/, `:${actions}`) : one);
    const response = await expectOk(
      await request(this.network, url, { headers: this.#basic ? { authorization: this.#basic } : {} }),
      HOW_TO_LOG_IN,
    );
    const { token, access_token } = validate(tokenAnswer, await jsonOf(response), "the token");
    if (!token && !access_token)
      throw new AkshiError("upstream_error", `${url.origin} sent no token. ${HOW_TO_LOG_IN}`);
    return `Bearer ${token || access_token}`;
  }
}

async function describeModule(wasm: Buffer): Promise<object> {
  const isCoreModule = wasm[6] === 0;
  if (isCoreModule) return { os: "wasip1" };
  const wit = await componentWit(wasm);
  const named = (kind: string): string[] =>
    [...wit.matchAll(new RegExp(`^ {2}${kind} (\\S+?)(?:;$|: )`, "gm"))].map(([, name = ""]) => name);
  return { os: "wasip2", component: { exports: named("export"), imports: named("import") } };
}
