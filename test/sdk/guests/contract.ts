import { type Agent, AkshiError, type AgentTools, type Context } from "akshi-sdk";

function codeOf(call: () => unknown): unknown {
  try {
    return call();
  } catch (error) {
    return error instanceof AkshiError && error.code;
  }
}

export default class Contract implements Agent {
  tick(ctx: Context): void {
    const say = (name: string, value: unknown): void => ctx.logInfo(JSON.stringify([name, value]));
    if (ctx.job().prompt === "fail") ctx.dbQuery("SELECT 1"); // the failing line
    if (ctx.job().prompt === "serve") {
      for (const task of ctx.a2aTake(5)) {
        ctx.a2aProgress(task.id, "working");
        if (task.input === "bad") ctx.a2aFail(task.id, "no good");
        else ctx.a2aComplete(task.id, [task.input, task.from, ctx.a2aKept().length >= 0]);
      }
      return;
    }
    if (ctx.job().prompt === "ask") {
      const outcome = (input: string): unknown => codeOf(() => ctx.a2aWait(ctx.a2aSend("server", input)));
      return say("tasks", [outcome("é"), outcome("bad")]);
    }
    ctx.dbExec("CREATE TABLE notes (text TEXT, size INTEGER)");
    say("database", [
      ctx.dbExec("INSERT INTO notes VALUES (?, ?)", ["é'😀", 3]),
      ctx.dbQuery("SELECT * FROM notes"),
    ]);
    ctx.fsWrite("out/a.txt", "é\n");
    ctx.fsAppend("out/a.txt", "two\n");
    say("files", [ctx.fsRead("out/a.txt"), ctx.fsList("out")[0]?.size, ctx.fsTail("out/a.txt").lines]);
    ctx.journalInsert("key", "text");
    say("journal", ctx.journalRead()[0]?.payload);
    say("search", [ctx.journalSearch("text")[0]?.text, ctx.journalHybridSearch("text", "key")[0]?.key]);
    ctx.configSet("set", "2");
    say("config", [ctx.configGet("given"), ctx.configGet("set"), ctx.configGet("absent") ?? null]);
    ctx.report({ severity: "warning", title: "Seen", line: 4 }, { place: "9" });
    say("checkpoint", ctx.checkpoints().get("place"));
    say("inference", [
      ctx.infer("Hello"),
      ctx.complete({ prompt: "Count", schema: { type: "object" } }).json,
    ]);
    say(
      "images",
      [5, 4].map((length) => ctx.imagePart(Uint8Array.of(71, 73, 70, 56, 255).slice(0, length))),
    );
    say("http", ctx.httpFetch("https://api.example.com/data").json());
    ctx.wsSend("chat", ctx.wsReceive("chat"));
    say("mcp", ctx.mcpCall("search", { query: "x" }));
    say("denied", [
      codeOf(() => ctx.httpFetch("https://other.example.com/")),
      codeOf(() => ctx.fsRead("runtime.toml")),
    ]);
    say("utility", [ctx.randomBytes(5).length, ctx.fuelLeft() > 0, ctx.nowIso().length]);
  }
}

export const tools: AgentTools = {
  double: {
    description: "Doubles a number",
    run({ value }: { value: number }) {
      if (value < 0) throw new Error("too small");
      return { twice: value * 2 };
    },
  },
};
