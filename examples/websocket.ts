// Asks for a price on a WebSocket. It needs capabilities = ["websocket"], and an endpoint
// with name = "prices" and a ws:// or wss:// url. The connection stays open between ticks.
import type { Agent } from "akshi-sdk";

export default {
  tick(ctx) {
    ctx.wsSend("prices", JSON.stringify({ symbol: "ACME" }));
    const { symbol, price } = JSON.parse(ctx.wsReceive("prices"));
    ctx.logInfo(`${symbol} is at ${price}.`);
  },
} satisfies Agent;
