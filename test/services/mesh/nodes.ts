import { once } from "node:events";
import { createServer } from "node:net";
import { Identity } from "../../../runtime/record/identity/identity.ts";
import { Journal } from "../../../runtime/services/journal/journal.ts";
import { Events } from "../../../runtime/base/common/events.ts";
import { Database } from "../../../runtime/base/store/database.ts";
import { DataFolder } from "../../../runtime/base/store/layout.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** A project with a key and a port, before it has a config. */
export async function site(name: string) {
  const project = new Project();
  const identity = Identity.open(new DataFolder(project.path("akshi-data")));
  const port = await freePort();
  return Object.assign(project, {
    name,
    identity,
    did: identity.node.did,
    port,
    address: `127.0.0.1:${port}`,
  });
}

export const peer = ({ name, did, address }, more = `endpoint = "${address}"`) =>
  `[[mesh.peers]]\nname = "${name}"\npublic_key = "${did}"\n${more}\n`;

export const meshOf = ({ name, address }, more = "", intervalSecs = 0.3) =>
  `[identity]\nname = "${name}"\n[mesh]\nenabled = true\nlisten_addr = "${address}"\nsync.interval_secs = ${intervalSecs}\n${more}\n`;

/** An agent that writes down each task's input, and answers with the entry's number. */
export const scribe = (name = "scribe", more = "") =>
  scripted(
    name,
    'for (const { id, input } of ctx.a2aTake()) ctx.a2aComplete(id, ctx.journalInsert("note", input));',
    `capabilities = ["journal", "a2a"]\ntick_interval_secs = 3600\n${more}`,
  );

export async function ask(node, to: string, input: unknown) {
  const { id } = await node.api("a2a/tasks", { to, input });
  return node.api(`a2a/tasks/${id}/wait`);
}

export const texts = async (node, topic = "scribe") =>
  (await node.api(`journal?topic=${topic}&order=shared&limit=1000`)).entries.map(({ payload }) => payload);

export const authorOf = (name: string) => ({ name, journal: { topic: name, syncs: true } });

/** The product's journal, with no node around it. */
export function journalOn(path: string, identity: Identity, clock = Date.now, incarnation = "first") {
  const parts = { config: { agents: [] }, database: new Database(path), events: new Events() };
  return new Journal({ ...parts, identity, clock, incarnation: () => incarnation });
}
