import * as z from "zod";
import { parseJson } from "../../../base/common/json.ts";
import { validate } from "../../../base/common/validate.ts";
import { BROKER_LIMITS } from "../../../base/limits/broker.ts";
import { hostTool } from "../host-tool.ts";
import { type Operation, operation, type Traits } from "../operation.ts";
import { httpAction, type HttpServices } from "./action.ts";
import { headerFields, httpMethod, parseUrl } from "./arguments.ts";

const requestArgs = z.tuple([
  httpMethod,
  z.string().max(BROKER_LIMITS.maxUrlChars),
  z.string().max(BROKER_LIMITS.maxHeaderChars),
  z.string().max(BROKER_LIMITS.maxRequestChars),
]);

const text = z.string();
const TRAITS: Traits = {
  risk: "communications",
  rehearsed: { key: (_args, target) => target },
  tool: hostTool({
    name: "http.request",
    description: "Gives {status, headers, body}.",
    input: {
      url: text,
      method: text.optional(),
      headers: z.record(text, text).optional(),
      body: text.optional(),
    },
    reaches: ["url", "method", "headers"],
    args: ({ method = "GET", url, headers = {}, body = "" }) => [method, url, JSON.stringify(headers), body],
    json: true,
  }),
};

export function httpOperations(services: HttpServices): Operation[] {
  return [
    operation(
      "host.http-request",
      "http.request",
      requestArgs,
      ([method, url, headerText, body], caller) => {
        const fields = validate(headerFields, parseJson(headerText || "{}", "headers"), "headers");
        const headers = Object.fromEntries(
          Object.entries(fields).map(([name, value]) => [name.toLowerCase(), value]),
        );
        const action = httpAction(services, caller, {
          method,
          url: parseUrl(url),
          headers,
          body,
        });
        return {
          ...action,
          async perform(step) {
            const outcome = await action.perform(step);
            return { ...outcome, value: JSON.stringify(outcome.value) };
          },
        };
      },
      TRAITS,
    ),
  ];
}
