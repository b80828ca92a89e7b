import { rootCertificates } from "node:tls";
import { X509Certificate } from "node:crypto";
import { expect, it, onTestFinished } from "vitest";
import { DIRECT, proxyFor } from "../../../runtime/base/network/proxies.ts";
import { Outbound } from "../../../runtime/base/network/outbound.ts";
import { Dialer } from "../../../runtime/services/broker/dialer.ts";
import { Project } from "../../support/project.ts";
import { httpServer } from "../../support/server.ts";

const through = (proxy, more = {}) => ({ ...DIRECT, proxies: { http: proxy, https: proxy }, ...more });

it.each([
  ["*", "https://a.example", "https://localhost", false],
  ["corp.example", "https://git.corp.example.", "https://notcorp.example", true],
  [".Corp.example", "https://corp.example", "https://corp.example.org", true],
  ["*.corp.example:8443", "https://a.corp.example:8443", "https://a.corp.example", true],
  ["10.0.0.0/8", "http://10.1.2.3", "http://11.1.2.3", true],
  ["fd00::/8", "http://[fd00::1]", "http://10.1.2.3", true],
  ["[fd00::1]:80", "http://[fd00:0::1]", "http://[fd00::1]:81", true],
  ["2.3", "http://127.0.0.9", "http://10.1.2.3", true],
])("with NO_PROXY=%s, %s is direct", (entry, direct, other, proxied) => {
  const settings = through("http://proxy.example:3128", { direct: [entry] });
  expect([direct, other].map((url) => proxyFor(settings, new URL(url)) !== undefined)).toEqual([
    false,
    proxied,
  ]);
});

it("still checks an agent's destination, and leaves to the proxy only a name that the operator wrote", async () => {
  const proxy = await httpServer();
  const known = { "inside.invalid": "10.0.0.7" };
  const resolve = async (host) =>
    known[host] ? [{ address: known[host], family: 4 }] : Promise.reject(new Error("unknown"));
  const dialer = new Dialer(resolve, new Set(), through(proxy.url));
  onTestFinished(() => dialer.close());
  const get = (origin, anyHost) =>
    dialer
      .dispatcher("public", { anyHost })
      .request({ origin, path: "/a", method: "GET" })
      .then(
        ({ body }) => body.text(),
        ({ code }) => code,
      );
  expect(await get("http://inside.invalid", false)).toBe("endpoint_denied");
  expect(await get("http://hidden.invalid", true)).toBe("endpoint_denied");
  expect(await get("http://hidden.invalid", false)).toBe("ok");
  expect(proxy.requests).toMatchObject([
    { url: "http://hidden.invalid/a", headers: { host: "hidden.invalid" } },
  ]);
});

it("fails at once, and names the proxy, when it hangs up or is down", async () => {
  const [proxy, site] = [await httpServer(), await httpServer()];
  proxy.server.on("connect", (_request, socket) => socket.destroy());
  const network = new Outbound(through(proxy.url, { proxyLocal: true }));
  const cause = () => network.fetch(site.url.replace("http", "https")).catch((error) => error.cause.message);
  expect(await cause()).toContain(`the proxy at 127.0.0.1:${proxy.port} cannot be used`);
  await proxy.close();
  expect(await cause()).toContain("ECONNREFUSED");
  expect([proxy.connections, site.connections]).toEqual([1, 0]);
});

it("names a proxy or a certificate that cannot be used, and never shows a proxy's password", async () => {
  const project = new Project({
    "ca.der": new X509Certificate(rootCertificates[0]).raw,
    "key.pem": "no certificate",
  });
  const run = (keys, args = ["config-check"], env = {}) => {
    project.write("runtime.toml", `[network]\n${keys}`);
    return project.akshi(args, { env });
  };
  const bad = await run('use_proxy_env = true\nca_file = "key.pem"', undefined, {
    HTTPS_PROXY: "socks5://me:hunter22@proxy.invalid",
  });
  expect([bad.code, bad.stderr]).toEqual([
    2,
    expect.stringMatching(/reads HTTPS_PROXY, which must be an http[^]*must hold certificates/),
  ]);
  const shown = await run('proxy = "me:hunter22@proxy.invalid:3128"\nca_file = "ca.der"', ["config", "show"]);
  expect([shown.code, shown.stdout]).toEqual([0, expect.stringContaining("network.proxy")]);
  expect(bad.stderr + shown.stdout).not.toContain("hunter22");
});
