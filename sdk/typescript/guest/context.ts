import { core } from "./core.ts";
import { database } from "./database.ts";
import { files } from "./files.ts";
import { findings } from "./findings.ts";
import { http } from "./http.ts";
import { inference } from "./inference.ts";
import { journal } from "./journal.ts";
import { mcp } from "./mcp.ts";
import { tasks } from "./tasks.ts";

/** Everything that an agent can ask of the host. `tick` receives it. */
export const context = {
  ...core,
  ...database,
  ...files,
  ...findings,
  ...http,
  ...inference,
  ...journal,
  ...mcp,
  ...tasks,
};

export type Context = typeof context;
