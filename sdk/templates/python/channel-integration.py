from akshi_sdk import Agent, AkshiError, Context

CHANNEL = "chat"


class Main(Agent):
    """Answers each message on a WebSocket with a model's reply."""

    def tick(self, ctx: Context) -> None:
        try:
            message = ctx.ws_receive(CHANNEL)
        except AkshiError as error:
            # Nothing came in time.
            if error.code == "deadline_exceeded":
                return
            raise
        ctx.ws_send(CHANNEL, ctx.complete(system=ctx.job().get("prompt", ""), prompt=message)["text"])
        ctx.again()
