//! Runs JavaScript, which `docs/javascript.md` describes. `lib/main.js` does the work.

mod hash_seeds;
mod keys;
mod local_time;
mod module_files;
mod modules;
mod natives;
mod values;

#[allow(
    clippy::all,
    non_snake_case,
    unused,
    unused_qualifications,
    reason = "`build/bindings.rs` writes it"
)]
mod bindings {
    use rquickjs::module::{Declarations, Exports, ModuleDef};
    use rquickjs::{Ctx, Module, Result, Value};

    use crate::values::*;
    use crate::wit;

    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}

use parley::__private::parley::core as wit;
use parley::__private::{Failure, Guest};
use rquickjs::{CatchResultExt, Context, Ctx, Function, Runtime};
use values::FromScript;
use wit::types::{Error, ErrorKind};

/// Of the stack in memory. Endless recursion must meet this before the host's bound on frames.
const STACK: usize = 3 << 20;

struct Script;

parley::__private::export!(Script with_types_in parley::__private);

impl Guest for Script {
    fn run() -> Result<u8, Failure> {
        match run_main() {
            Ok(None) => Ok(0),
            Ok(Some(failure)) => Err(failure),
            Err(message) => Err(Failure {
                error: Error {
                    kind: ErrorKind::Failed,
                    reason: String::new(),
                    message,
                },
                location: wit::invocation::script_name(),
            }),
        }
    }
}

fn run_main() -> Result<Option<Failure>, String> {
    let runtime = Runtime::new().map_err(|error| error.to_string())?;
    runtime.set_max_stack_size(STACK);
    runtime.set_loader(modules::Modules, modules::Modules);
    runtime.set_host_promise_rejection_tracker(Some(Box::new(
        |ctx, promise, reason, is_handled| {
            _ = modules::hook(&ctx, "onRejection")
                .and_then(|hook| hook.call::<_, ()>((promise, reason, is_handled)));
        },
    )));
    // The run ends with this, so nothing need be freed.
    let context =
        std::mem::ManuallyDrop::new(Context::full(&runtime).map_err(|error| error.to_string())?);
    context.with(|ctx| {
        let ended = call_run(&ctx).catch(&ctx);
        ended.map_err(|error| error.to_string())
    })
}

fn call_run(ctx: &Ctx) -> rquickjs::Result<Option<Failure>> {
    let main = modules::import_now(ctx, "parley:main.js")?;
    let run: Function = main.get("run")?;
    Option::from_script(run.call(())?)
}
