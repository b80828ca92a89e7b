use akshi_sdk::prelude::*;

struct Main;

impl Agent for Main {
    fn tick(&mut self, ctx: &Context) -> Result<()> {
        ctx.log_info(&format!("Hello from {}", ctx.job()?.agent));
        Ok(())
    }
}

export_agent!(Main);
