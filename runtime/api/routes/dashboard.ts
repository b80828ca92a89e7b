import { readdirSync, readFileSync } from "node:fs";
import { extname } from "node:path";
import { installed } from "../../common/install.ts";
import type { Routes } from "../route.ts";

const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};

/** One route for each built file, so that no request's path ever reaches the file system. */
export const dashboardRoutes: Routes = (app) => {
  for (const name of readdirSync(installed("dist", "dashboard"), { recursive: true, encoding: "utf8" })) {
    const type = TYPES[extname(name)];
    if (!type) continue;
    const content = readFileSync(installed("dist", "dashboard", name));
    app.get(name === "index.html" ? "/" : `/${name}`, { config: { public: true } }, (_request, reply) =>
      reply.type(type).send(content),
    );
  }
};
