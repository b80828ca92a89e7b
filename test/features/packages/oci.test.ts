import { expect, it } from "vitest";
import { OciRegistry } from "../../../runtime/features/packages/oci.ts";
import { httpServer } from "../../support/server.ts";
import { publisher } from "./publisher.ts";

it("pushes nothing unless the registry says, with a 404, that the version is new", async () => {
  let status;
  const registry = await httpServer(
    (_request, response) => void response.writeHead(status, { "content-type": "text/html" }).end(),
  );
  const { release } = await publisher();
  const publish = () => release("1.0.0", "", ["--remote", `oci://127.0.0.1:${registry.port}/team`]);
  for (status of [429, 503, 403])
    await expect(publish()).rejects.toThrow(new RegExp(`nothing was pushed.* ${status}`));
  status = 200;
  await expect(publish()).rejects.toThrow("is no registry");
  expect(registry.requests.map(({ method }) => method)).toEqual(Array(4).fill("HEAD"));
});

it.each(["docker.io", "index.docker.io"])("takes %s for Docker Hub's registry", async (host) => {
  const asked = [];
  const network = { fetch: async (url) => (asked.push(String(url)), Response.json({ tags: ["1.0.0"] })) };
  expect(await new OciRegistry(`oci://${host}/team`, {}, network).versions("greeter")).toEqual(["1.0.0"]);
  expect(asked).toEqual(["https://registry-1.docker.io/v2/team/greeter/tags/list"]);
});
