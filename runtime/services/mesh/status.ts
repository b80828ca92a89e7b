import * as z from "zod";

export const meshStatusSchema = z.object({
  enabled: z.boolean(),
  name: z.string(),
  did: z.string(),
  listen_addr: z.string().nullable().describe("Null unless the node is listening."),
  transports: z.array(z.enum(["http", "filesystem"])),
  missing: z.int().describe("Entries that peers have offered, and that are still to come."),
  refused: z.int().describe("Envelopes, messages and connections refused since the start."),
  peers: z.array(
    z.object({
      name: z.string(),
      did: z.string(),
      endpoint: z.string().nullable(),
      state: z.enum(["connected", "disconnected"]),
      lag: z.int().describe("Entries of this node's journals that it has not acknowledged."),
      declined: z.int().describe("Entries that it will not take, which `lag` leaves out."),
      tasks: z.int().describe("Unfinished tasks for its agents."),
      last_seen: z.string().nullable(),
      error: z.string().nullable(),
      bytes_sent: z.int().describe("On the connections that this node opened, with TLS."),
      bytes_received: z.int(),
    }),
  ),
  discovered: z.array(
    z.object({
      name: z.string(),
      did: z.string(),
      addresses: z.array(z.string()),
      via: z.string(),
      trusted: z.boolean(),
    }),
  ),
});
export type MeshStatus = z.infer<typeof meshStatusSchema>;
export type Sighting = Omit<MeshStatus["discovered"][number], "trusted">;
export type LinkStatus = Pick<
  MeshStatus["peers"][number],
  "endpoint" | "state" | "last_seen" | "error" | "bytes_sent" | "bytes_received"
>;

export const convergenceSchema = z.object({
  agent: z.string(),
  local_seq: z.int(),
  peers: z.array(z.object({ peer_id: z.string(), acked_seq: z.int(), lag: z.int() })),
  converged: z.boolean(),
});
export type Convergence = z.infer<typeof convergenceSchema>;
