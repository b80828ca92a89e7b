import { once } from "node:events";
import { createServer } from "node:net";
import { expect, it } from "vitest";
import { DataFolder } from "../../runtime/base/store/layout.ts";
import { Project } from "../support/project.ts";

it("becomes the node when the one that it reached stops before accepting it", async () => {
  const project = new Project({ "runtime.toml": "" });
  await project.json(["token", "create", "one"]);
  let dropped = 0;
  const leaving = createServer((socket) => {
    dropped++;
    leaving.close();
    socket.destroy();
  });
  await once(leaving.listen(new DataFolder(project.path("akshi-data")).socket), "listening");
  expect([await project.json(["token", "list"]), dropped]).toMatchObject([[{ name: "one" }], 1]);
});
