use crate::{Agent, Context, Result};
use std::cell::RefCell;

thread_local! {
    static AGENT: RefCell<Option<Box<dyn Agent>>> = const { RefCell::new(None) };
}

/// A panic traps, and a trap carries no message.
pub(crate) fn log_panics() {
    std::panic::set_hook(Box::new(|panic| drop(crate::log("error", &panic.to_string()))));
}

/// Runs one export of the component. The agent is made on first use, and then kept.
pub fn with_agent<A: Agent + 'static, T>(
    make: impl FnOnce() -> A,
    work: impl FnOnce(&mut dyn Agent, &Context) -> Result<T>,
) -> Result<T, String> {
    AGENT.with_borrow_mut(|slot| {
        let agent = slot.get_or_insert_with(|| {
            log_panics();
            Box::new(make())
        });
        work(agent.as_mut(), &Context(())).map_err(|error| error.with_place())
    })
}

/// Makes the crate an agent. It takes the agent's first value: `MyAgent`, or `MyAgent::default()`.
#[macro_export]
macro_rules! export_agent {
    ($agent:expr) => {
        const _: () = {
            struct AkshiExports;
            impl $crate::bindings::Guest for AkshiExports {
                fn run() -> ::core::result::Result<(), ::std::string::String> {
                    $crate::with_agent(|| $agent, |agent, ctx| agent.tick(ctx))
                }
            }
    $crate::bindings::export!(AkshiExports with_types_in $crate::bindings);
        };
    };
}
