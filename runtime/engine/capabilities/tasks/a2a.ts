import { randomUUID } from "node:crypto";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { sha256Hex } from "../../../base/common/hash.ts";
import { exactJson } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import type { Identity } from "../../../record/identity/identity.ts";
import type { Report } from "../../../services/tasks/tasks.ts";
import { httpAction, type HttpServices } from "../http/action.ts";
import { parseUrl } from "../http/arguments.ts";
import type { Courier, Errand } from "./courier.ts";

type Remote = typeof import("../../../services/protocols/a2a/remote.ts");

const NO_BODY = new Set([204, 205, 304]);

/** Carries tasks to A2A agents named by URL. Each request needs `http.request` and an endpoint, like any other. */
export function a2aCourier(services: HttpServices & { identity: Identity }): Courier {
  async function run(
    target: string,
    { caller, step }: Errand,
    readOnly: boolean,
    work: (remote: Remote, brokered: typeof fetch) => Promise<Report>,
  ): Promise<Report> {
    const brokered: typeof fetch = async (url, { method = "GET", headers, body } = {}) => {
      const action = httpAction(services, caller, {
        method,
        url: parseUrl(String(url)),
        body: String(body ?? ""),
        headers: Object.fromEntries(new Headers(headers)),
      });
      const response = await step({ ...action, readOnly: readOnly || action.readOnly });
      const answer = new Response(NO_BODY.has(response.status) ? null : response.body, {
        status: response.status,
      });
      return Object.assign(answer, { json: async () => exactJson(response.body) });
    };
    try {
      return await work(await import("../../../services/protocols/a2a/remote.ts"), brokered);
    } catch (error) {
      if (error instanceof AkshiError) throw error;
      throw new AkshiError("upstream_error", clip(`the A2A agent at ${target}: ${messageOf(error)}`, 2000));
    }
  }

  return {
    serves: (target) => /^https?:\/\//i.test(target),
    send({ sender, recipient, input, key }, errand) {
      const { href } = parseUrl(recipient);
      // With a key, a send that a crash cut short is repeated under the same id, which the receiver can recognise.
      const messageId = key
        ? sha256Hex(JSON.stringify([services.identity.node.did, sender, key]))
        : randomUUID();
      return run(recipient, errand, false, ({ sendRemote }, brokered) =>
        sendRemote(href, messageId, exactJson(input), brokered),
      );
    },
    look: ({ recipient, remote }, errand) =>
      run(recipient, errand, true, ({ askRemote }, brokered) => askRemote("get", String(remote), brokered)),
    cancel: ({ recipient, remote }, errand) =>
      run(recipient, errand, false, ({ askRemote }, brokered) =>
        askRemote("cancel", String(remote), brokered),
      ),
  };
}
