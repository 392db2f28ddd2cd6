//! The one QuickJS context, which lasts from the first call until the component is dropped.

use std::cell::OnceCell;
use std::mem::ManuallyDrop;

use rquickjs::function::IntoArgs;
use rquickjs::{CatchResultExt, Context, Ctx, Function, Object, Persistent, Runtime, Value};

use crate::modules;
use crate::values::{FromScript, member};
use crate::wit::invocation;
use crate::wit::types::{Error, ErrorKind, Failure};

/// Of the stack in memory. Endless recursion must meet this before the host's bound on frames.
const STACK: usize = 3 << 20;

struct Interpreter {
    context: Context,
    /// The exports of `lib/main.js`.
    main: Persistent<Object<'static>>,
}

thread_local! {
    /// Nothing need be freed, as its memory goes with the component.
    static INTERPRETER: OnceCell<Result<ManuallyDrop<Interpreter>, String>> = const { OnceCell::new() };
}

fn new_context() -> rquickjs::Result<Context> {
    let runtime = Runtime::new()?;
    runtime.set_max_stack_size(STACK);
    runtime.set_loader(modules::Modules, modules::Modules);
    runtime.set_host_promise_rejection_tracker(Some(Box::new(
        |ctx, promise, reason, is_handled| {
            if let Ok(hook) = modules::hook(&ctx, "onRejection") {
                _ = hook.call::<_, ()>((promise, reason, is_handled));
            }
        },
    )));
    Context::full(&runtime)
}

/// An exception becomes its text.
fn enter<T>(
    context: &Context,
    action: impl for<'js> FnOnce(&Ctx<'js>) -> rquickjs::Result<T>,
) -> Result<T, String> {
    context.with(|ctx| action(&ctx).catch(&ctx).map_err(|error| error.to_string()))
}

impl Interpreter {
    fn start() -> Result<Self, String> {
        let context = new_context().map_err(|error| error.to_string())?;
        let main = enter(&context, |ctx| {
            let main = modules::import_now(ctx, "parley:main.js")?;
            Ok(Persistent::save(ctx, main))
        })?;
        Ok(Self { context, main })
    }

    fn call<T: FromScript>(
        &self,
        name: &str,
        arguments: impl for<'js> IntoArgs<'js>,
    ) -> Result<Result<T, Failure>, String> {
        enter(&self.context, |ctx| {
            let function: Function = self.main.clone().restore(ctx)?.get(name)?;
            let outcome: Value = function.call(arguments)?;
            Ok(match member(&outcome, "failure")? {
                Some(failure) => Err(failure),
                None => Ok(member(&outcome, "value")?),
            })
        })
    }
}

/// Calls an export of `lib/main.js`. Each gives an object with either a `value` or a `failure`.
pub fn call_main<T: FromScript>(
    name: &str,
    arguments: impl for<'js> IntoArgs<'js>,
) -> Result<T, Failure> {
    let called = INTERPRETER.with(|cell| {
        match cell.get_or_init(|| Interpreter::start().map(ManuallyDrop::new)) {
            Ok(interpreter) => interpreter.call(name, arguments),
            Err(message) => Err(message.clone()),
        }
    });
    called.map_err(|message| Failure {
        error: Error {
            kind: ErrorKind::Failed,
            reason: String::new(),
            message,
        },
        location: invocation::script_name(),
    })?
}
