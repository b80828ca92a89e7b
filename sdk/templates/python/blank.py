from akshi_sdk import Agent, Context


class Main(Agent):
    def tick(self, ctx: Context) -> None:
        ctx.log_info(f"Hello from {ctx.job()['agent']}")
