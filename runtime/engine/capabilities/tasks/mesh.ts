import { isMeshTarget, type Outbox } from "../../../services/mesh/outbox.ts";
import type { Courier } from "./courier.ts";

/** Tasks for `agent@peer` or an agent's DID. The mesh reads and updates their rows by itself, so no call waits for a peer. */
export function meshCourier(outbox: Outbox): Courier {
  return {
    reportsUnasked: true,
    serves: isMeshTarget,
    send: async ({ recipient }) => ({ remote: outbox.locate(recipient), started: false }),
    look: async ({ remote }) => ({ remote: String(remote), started: false }),
    cancel: async ({ remote, sender }) => ({
      remote: String(remote),
      started: false,
      ending: { status: "cancelled", error: `cancelled: by ${sender}` },
    }),
  };
}
