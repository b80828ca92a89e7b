import { scripted } from "../test/support/guests.ts";
import { cleanUp, Project } from "../test/support/project.ts";
import { interleave, report } from "./measure.ts";

const ROUNDS = 9;
const TRIPS = 50;
const CALLS = 500;

/** Timed inside the sender, so that a trip is from its send until it holds the output. */
const SENDER = `
  const cases = {
    trip: () => ctx.a2aWait(ctx.a2aSend("echo", { n: 1 })).n,
    floor: () => host.randomBytes(1),
    receipted: () => host.a2aReceive(),
  };
  for (const { id, input: { name, times } } of ctx.a2aTake()) {
    const started = Date.now();
    for (let time = 0; time < times; time++) cases[name]();
    ctx.a2aComplete(id, (Date.now() - started) / times);
  }`;
const ECHO = "for (const { id, input } of ctx.a2aReceive()) ctx.a2aComplete(id, input);";
const ENTRY = 'capabilities = ["a2a"]\ntick_interval_secs = 3600';

try {
  const config = (await scripted("sender", SENDER, ENTRY)) + (await scripted("echo", ECHO, ENTRY));
  const node = await new Project({ "runtime.toml": config }).start();
  const msEach = async (name: string, times: number): Promise<number> => {
    const { id } = await node.api("a2a/tasks", { to: "sender", input: { name, times } });
    const { output, error } = await node.api(`a2a/tasks/${id}/wait`);
    if (error) throw new Error(error);
    return output;
  };
  await msEach("trip", TRIPS);
  const { trip, floor, receipted } = await interleave(ROUNDS, {
    trip: () => msEach("trip", TRIPS),
    floor: () => msEach("floor", CALLS),
    receipted: () => msEach("receipted", CALLS),
  });
  report("a task's round trip between warm agents", trip, "ms", { atMost: 20 });
  report("one host call, the floor", floor, "ms");
  report("one host call with a receipt", receipted, "ms");
  report("a round trip, in floors", trip.median / floor.median, "times");
} finally {
  await cleanUp();
}
