/** A coding client's own tool, through the gate. The client performs it, and asks its user where we would ask ours. */
import { homedir } from "node:os";
import * as z from "zod";
import { DENIALS, toAkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { type Action, operation } from "../../../engine/capabilities/operation.ts";
import { throughFrontDoor } from "../../../engine/gate/front-door.ts";
import type { Records } from "../../../engine/gate/records.ts";
import type { Session } from "../../../engine/gate/session.ts";
import { type Door, openDoor, type Standpoint } from "../door.ts";
import { doorsFor } from "./profiles.ts";
import { readingsOf } from "./readings.ts";
import { meaningOf, type ToolUse } from "./tool-use.ts";

export type Advice = { decision: "deny" | "ask"; reason: string } | null;

interface Question {
  door: Door;
  action: Action;
}

/** `from` is where the hook was started, and `use.cwd` where the client is. */
export async function advise(
  records: Records,
  from: Standpoint,
  use: ToolUse,
  here = openDoor(records, { ...from, cwd: use.cwd ?? from.cwd }),
): Promise<Advice> {
  const place = { cwd: use.cwd ?? from.cwd, home: from.env.HOME || homedir(), env: from.env };
  const meaning = meaningOf(use, place);
  const { purpose } = meaning;
  const name = `hook.${use.tool_name}`;
  const facts = { input_hash: digest(JSON.stringify(use.tool_input)), session: use.session_id };
  const questions = doorsFor(records, here, from, use).flatMap((door) =>
    readingsOf(door, name, use.tool_name, meaning, place).map((reading) => ({
      door,
      action: { ...reading, facts, perform: () => ({ value: undefined }) },
    })),
  );
  let advice: Advice = null;
  const approvals: Parameters<Door["gate"]>[1] = {
    async obtain(_session, { permission }, _action, { because }) {
      // The proxy asks about its own servers.
      const proxied =
        purpose.kind === "mcp" &&
        permission === "mcp.call" &&
        here.config.client.servers.some((server) => `akshi-${server.name}` === purpose.server);
      if (!proxied) advice = { decision: "ask", reason: `${because} asks for approval of this call` };
      return { left_to: proxied ? "the proxy" : "the client's user" };
    },
  };
  try {
    const visit = { agent: here.agent, door: "hook", signal: new AbortController().signal };
    await throughFrontDoor(records, visit, (session) => {
      const { door, action } = worstOf(questions, session, name);
      return door
        .gate([operation(name, action.permission, z.tuple([]), () => action)], approvals)
        .call({ ...session, agent: door.agent }, name, []);
    });
  } catch (thrown) {
    const error = toAkshiError(thrown);
    if (!DENIALS.has(error.code)) throw error;
    return {
      decision: "deny",
      reason: error.message.replace("[[agents]] entry", "[client] table").replaceAll("[agents.", "[client."),
    };
  }
  return advice;
}

/** The first that would be refused, or else the last that needs approval, or else the first. */
function worstOf(questions: Question[], session: Session, name: string): Question {
  let worst = questions[0] as Question;
  for (const question of questions) {
    try {
      if (question.door.judge.decide({ ...session, agent: question.door.agent }, name, question.action))
        worst = question;
    } catch {
      return question;
    }
  }
  return worst;
}
