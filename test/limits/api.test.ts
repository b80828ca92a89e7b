import { expect, it } from "vitest";
import { RateLimit } from "../../runtime/api/rate-limit.ts";
import { API_LIMITS } from "../../runtime/base/limits/api.ts";
import { APPROVAL_LIMITS } from "../../runtime/base/limits/broker.ts";
import { COMMON_LIMITS } from "../../runtime/base/limits/common.ts";
import { CONTROL_LIMITS } from "../../runtime/base/limits/node.ts";
import { ControlClient } from "../../runtime/base/control/client.ts";
import { DataFolder } from "../../runtime/base/store/layout.ts";
import { onCleanUp, TOKEN, until } from "../support/project.ts";
import { CUT, nested, refusal, refused, startProbe, text, times, tryLimits } from "./trials.ts";

const node = await startProbe(["config"], '[agents.approval]\ncapabilities = ["config.write"]');
const { ask } = node;
const socket = await ControlClient.connect(new DataFolder(node.project.path("akshi-data")));
onCleanUp(() => socket.close());

const finding = (fields) => ({ agent: "a", severity: "info", title: "t", ...fields });
async function post(path: string, body: string) {
  const headers = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" };
  const response = await fetch(`${node.url}/api/v1/${path}`, { method: "POST", headers, body });
  const { error, detail } = await response.json();
  return error && `${error}: ${detail}`;
}

tryLimits(
  {
    "a body": refused(
      API_LIMITS.maxBodyBytes,
      async (n) => (await post("findings", JSON.stringify(finding({})).padStart(n))) ?? n,
      "Send less",
    ),
    "streams at once": refused(
      API_LIMITS.maxStreams,
      async (n) => {
        const streams = await Promise.all(times(n, () => node.request("events")));
        const { error, detail } = (await streams.find(({ ok }) => !ok)?.json()) ?? {};
        await Promise.all(streams.map(({ body }) => body.locked || body.cancel()));
        return error ? `${error}: ${detail}` : streams.length;
      },
      "Close one",
      "rate_limited",
    ).concat(2 * API_LIMITS.maxStreams),
    "groups of findings": [
      API_LIMITS.maxFindingGroups,
      async (n) => {
        await node.api(
          "findings",
          times(n, (index) => finding({ agent: `g${n}`, source: String(index) })),
        );
        return ask(
          `findings/groups?by=source&agent=g${n}`,
          undefined,
          ({ total, groups }) => total === n && groups.length,
        );
      },
      CUT,
    ],
    "unused links": [
      API_LIMITS.maxLoginLinks,
      async (n) => {
        const links = await Promise.all(times(n, () => socket.call("dashboard.link", {})));
        const logins = links.map(({ link }) => node.request("login", { body: { code: link.split("=")[1] } }));
        return (await Promise.all(logins)).filter(({ ok }) => ok).length;
      },
      CUT,
      2 * API_LIMITS.maxLoginLinks,
    ],
    "ids in a batch of decisions": refused(
      APPROVAL_LIMITS.maxBatch,
      (n) =>
        ask("approvals/batch", { ids: times(n, String), decision: "deny" }, ({ decided }) => n - decided),
      "Use fewer",
    ),
    "a request on the control socket": [
      CONTROL_LIMITS.maxRequestChars,
      async (n) => {
        const fresh = await ControlClient.connect(new DataFolder(node.project.path("akshi-data")));
        const padding = text(n - '{"id":1,"method":"node.info","params":{"padding":""}}'.length);
        return fresh
          .call("node.info", { padding })
          .then(
            () => n,
            ({ message }) => message,
          )
          .finally(() => fresh.close());
      },
      refusal(CONTROL_LIMITS.maxRequestChars, "Send less"),
      2 * CONTROL_LIMITS.maxRequestChars,
    ],
  },
  node,
);

it.each([
  ["a2a/tasks", '{"to":"probe","input":DEEP}'],
  ["a2a/batches", '{"tasks":[{"name":"a","agent":"probe","input":DEEP}]}'],
  ["plans", '{"agent":"probe","plan":{"steps":[{"id":"a","check":DEEP}]}}'],
  ["sync/envelopes", '{"envelopes":[DEEP]}'],
])("refuses a body for %s that nests deeper than any stack", async (path, body) => {
  expect(await post(path, body.replace("DEEP", nested(1000 * COMMON_LIMITS.maxJsonDepth)))).toMatch(
    refusal(COMMON_LIMITS.maxJsonDepth, "Flatten"),
  );
});

it("shows an approver an action whole up to the limit, and says how much more there is", async () => {
  const { maxDetailChars } = APPROVAL_LIMITS;
  const shown = async (n: number) => {
    const ended = node.run(
      `ctx.configSet("a", times(200000, String).join().slice(0, ${n - "set a to ".length}))`,
    );
    const { id } = await until(async () => (await node.api("approvals"))[0]);
    const { detail, hidden_chars } = await node.api(`approvals/${id}`);
    await node.api(`approvals/${id}`, { decision: "approve" });
    await ended;
    return [detail.replace(/\n.*\n/, "").length, hidden_chars];
  };
  for (const over of [0, 1, 3 * maxDetailChars])
    expect(await shown(maxDetailChars + over)).toEqual([maxDetailChars, over]);
});

it("resumes a stream while its events are kept, and resets it after", async () => {
  const opening = async (headers = {}) => {
    let seen = "";
    for await (const chunk of (await node.request("events?types=finding", { headers })).body)
      if (/event: keepalive\n.*\nid: .*\n/.test((seen += Buffer.from(chunk)))) return seen;
  };
  const resumed = async (chars: number) => {
    const id = /^id: (.*)/m.exec(await opening())[1];
    await node.api(
      "findings",
      times(chars / 20_000, (at) => finding({ title: String(at), detail: text(19_500) })),
    );
    return (await opening({ "last-event-id": id })).match(/(?<=^event: )(finding|reset)/gm);
  };
  const { maxHistoryChars } = API_LIMITS;
  expect(await resumed(maxHistoryChars)).toEqual(Array(maxHistoryChars / 20_000).fill("finding"));
  expect(await resumed(4 * maxHistoryChars)).toEqual(["reset"]);
});

it("remembers an address's rate among as many others as are tracked, and no more", () => {
  const remembered = (addresses: number) => {
    const rate = new RateLimit(1, 1);
    times(addresses, (index) => rate.take(String(index), 1));
    return rate.take("0", 1).retryInMs > 0;
  };
  expect([1, 2].map((factor) => remembered(factor * API_LIMITS.maxTrackedAddresses))).toEqual([true, false]);
});
