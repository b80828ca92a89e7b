import { readdirSync, readFileSync } from "node:fs";
import { extname } from "node:path";
import { gzipSync } from "node:zlib";
import { installed } from "../../base/common/install.ts";
import type { Routes } from "../../base/control/route.ts";

const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};
const OPTIONS = { config: { public: true, asset: true } };

/** One route for each built file, so that no request's path ever reaches the file system. */
export const dashboardRoutes: Routes = (app) => {
  for (const name of readdirSync(installed("dist", "dashboard"), { recursive: true, encoding: "utf8" })) {
    const type = TYPES[extname(name)];
    if (!type) continue;
    const content = readFileSync(installed("dist", "dashboard", name));
    const isPage = name === "index.html";
    let compressed: Buffer | undefined;
    app.get(isPage ? "/" : `/${name}`, OPTIONS, ({ headers }, reply) => {
      reply.type(type).header("vary", "accept-encoding, origin");
      // Every other file has its hash in its name.
      if (!isPage) reply.header("cache-control", "public, max-age=31536000, immutable");
      if (!/\bgzip\b/.test(headers["accept-encoding"] ?? "")) return reply.send(content);
      return reply.header("content-encoding", "gzip").send((compressed ??= gzipSync(content)));
    });
  }
};
