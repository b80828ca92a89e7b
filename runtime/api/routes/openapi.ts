import * as z from "zod";
import { API, described, type Routes } from "../../base/control/route.ts";
import type { Operation } from "../openapi.ts";

/** It sees only the routes that are added after it. */
export const openApiRoutes: Routes = (app) => {
  const operations: Operation[] = [];
  app.addHook("onRoute", ({ method, url, config }) => {
    if (config?.asset) return;
    // A route that answers several methods does so only to refuse the others in its protocol's words.
    const [verb = "GET"] = [method].flat();
    if (verb !== "HEAD") operations.push({ verb, url, ...(config?.description ?? { summary: "" }) });
  });
  let document: object | undefined;
  app.get(
    `${API}/openapi.json`,
    described({ summary: "This document", scope: "read", result: z.looseObject({ openapi: z.string() }) }),
    async () => (document ??= (await import("../openapi.ts")).openApiDocument(operations, app.methods)),
  );
};
