import { spawn } from "node:child_process";
import { connect } from "node:net";
import { onCleanUp, until } from "../../support/project.ts";
import { httpServer } from "../../support/server.ts";

/** Starts a program on a free loopback port, and gives the port once it listens. */
export async function daemon(commandFor) {
  const { port, close } = await httpServer();
  await close();
  const [program, ...args] = commandFor(port);
  const child = spawn(program, args, { stdio: "ignore" });
  onCleanUp(() => child.kill());
  await until(
    () =>
      new Promise((resolve) =>
        connect(port, "127.0.0.1", function () {
          resolve(this.end());
        }).on("error", () => resolve(false)),
      ),
    program,
  );
  return port;
}
