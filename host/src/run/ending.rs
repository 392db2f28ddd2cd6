//! From what a guest returned, or the error that ended it, to an [`Outcome`].

use wasmtime::Trap;
use wasmtime::component::ResourceTableError;

use super::builder::Run;
use crate::base::error::Error;
use crate::base::text::shorten;
use crate::ending::limits::Limit;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::OUTPUT_CLOSED;
use crate::ending::stop::Stop;
use crate::load::{Script, WASM_STACK};
use crate::output::Channel;
use crate::session::{GuestFailure, MAX_CALL, Session};

const MAX_CAUSE: usize = 1000;

// Wasmtime has no public type for these three errors. The tests below provoke each, so that an
// upgrade which rewords one is noticed.
const TOO_MANY_HANDLES: &str = "store handle limit exceeded";
const TOO_MANY_INSTANCES: &str = "resource limit exceeded";
const CALL_TOO_LARGE: &str = "fuel allocated for hostcalls";

pub(crate) type Returned = Result<u8, GuestFailure>;

impl Run {
    pub(super) fn outcome_of(
        &self,
        script: &Script,
        returned: wasmtime::Result<Returned>,
    ) -> Result<Outcome, Error> {
        Ok(match returned {
            Ok(Ok(status)) => Outcome::Exited(status),
            Ok(Err(failure)) if failure.error.reason == OUTPUT_CLOSED => Outcome::OutputClosed,
            Ok(Err(failure)) => Outcome::Failed(failure.into_failure(script.name(), &self.masker)),
            Err(error) => return self.outcome_of_trap(error),
        })
    }

    fn outcome_of_trap(&self, error: wasmtime::Error) -> Result<Outcome, Error> {
        let error = match error.downcast::<Stop>() {
            Ok(stop) => return self.stopped(stop),
            Err(error) => error,
        };
        if let Some(exit) = error.downcast_ref::<wasmtime_wasi::I32Exit>() {
            return Ok(Outcome::Exited(exit.0 as u8));
        }
        if let Some(limit) = limit_behind(&error) {
            return self.stopped(Stop::Limit(limit));
        }
        let cause = self.masker.hide_text(&cause_of(&error));
        Ok(Outcome::Trapped(shorten(cause, MAX_CAUSE)))
    }

    pub(super) fn stopped(&self, stop: Stop) -> Result<Outcome, Error> {
        Ok(match stop {
            Stop::Cancelled => Outcome::Cancelled,
            Stop::Limit(limit) => Outcome::Limited {
                limit,
                message: self.limits.explain(limit),
            },
            Stop::OutputClosed => Outcome::OutputClosed,
            Stop::Diverged(how) => Outcome::Diverged(self.masker.hide_text(&how)),
            Stop::Broken(error) => return Err(error),
        })
    }

    /// These come after the script has ended, so that it cannot test guesses at a secret.
    pub(super) fn add_hints(&self, outcome: &mut Outcome, session: &Session) {
        if let (Outcome::Diverged(how), Some(failure)) = (&mut *outcome, &session.noted_failure) {
            *how += &format!("\n  before that, the script had an error:\n{failure}");
        }
        let Some(secret) = &session.awaited_secret else {
            return;
        };
        let hint = self.masker.hide_text(&format!(
            "hint: a pattern holds the value of the secret {secret}, which is masked in all output, so it can \
             never match; match the text beside it"
        ));
        match outcome {
            Outcome::Failed(failure) => failure.message += &format!("\n  {hint}"),
            Outcome::Exited(1..) => {
                let line = format!("parley: {hint}\n");
                let _ = session.console.show(Channel::Stderr, line.as_bytes());
            }
            _ => {}
        }
    }
}

/// For the limits that Wasmtime enforces by itself.
fn limit_behind(error: &wasmtime::Error) -> Option<Limit> {
    if let Some(ResourceTableError::Full) = error.downcast_ref() {
        return Some(Limit::Streams);
    }
    let cause = error.root_cause().to_string();
    if cause.contains(TOO_MANY_HANDLES) {
        Some(Limit::Streams)
    } else if cause.starts_with(TOO_MANY_INSTANCES) {
        Some(Limit::Memory)
    } else {
        None
    }
}

fn cause_of(error: &wasmtime::Error) -> String {
    let cause = error.root_cause().to_string();
    match error.downcast_ref::<Trap>() {
        Some(Trap::StackOverflow) => format!(
            "call stack exhausted (the stack is {} MiB, and no flag raises it)",
            WASM_STACK >> 20
        ),
        Some(Trap::UnreachableCodeReached) => "it panicked or aborted".into(),
        None if cause.contains(CALL_TOO_LARGE) => format!(
            "it passed more than {} MiB to the host in one call",
            MAX_CALL >> 20
        ),
        _ => cause.trim_start_matches("wasm trap: ").to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use wasmtime::component::{Component, Linker};
    use wasmtime::{Engine, Store, StoreLimits, StoreLimitsBuilder};

    use super::*;

    /// `hoard` makes handles for ever, and `give` returns 1,000 bytes.
    const GUEST: &str = r#"(component
        (type $thing (resource (rep i32)))
        (core func $new (canon resource.new $thing))
        (core module $module
            (import "host" "new" (func $new (param i32) (result i32)))
            (memory (export "memory") 1)
            (data (i32.const 0) "\10\00\00\00\e8\03\00\00")
            (func (export "hoard") (loop $again (drop (call $new (i32.const 1))) (br $again)))
            (func (export "give") (result i32) (i32.const 0)))
        (core instance $core (instantiate $module (with "host" (instance (export "new" (func $new))))))
        (alias core export $core "memory" (core memory $memory))
        (func (export "hoard") (canon lift (core func $core "hoard")))
        (func (export "give") (result (list u8)) (canon lift (core func $core "give") (memory $memory))))"#;

    fn error_of(instances: usize, function: &str) -> wasmtime::Error {
        let engine = Engine::default();
        let component = Component::from_binary(&engine, &wat::parse_str(GUEST).unwrap()).unwrap();
        let limits = StoreLimitsBuilder::new().instances(instances).build();
        let mut store = Store::new(&engine, limits);
        store.limiter(|limits: &mut StoreLimits| limits);
        store.set_max_component_handles(10);
        store.set_hostcall_fuel(100);
        let called = Linker::new(&engine)
            .instantiate(&mut store, &component)
            .and_then(|instance| {
                let function = instance.get_func(&mut store, function).unwrap();
                match function.typed::<(), (Vec<u8>,)>(&store) {
                    Ok(give) => give.call(&mut store, ()).map(drop),
                    Err(_) => function.call(&mut store, &[], &mut []),
                }
            });
        called.unwrap_err()
    }

    #[test]
    fn too_many_handles_are_the_limit_on_streams() {
        assert_eq!(limit_behind(&error_of(9, "hoard")), Some(Limit::Streams));
    }

    #[test]
    fn too_many_instances_are_the_limit_on_memory() {
        assert_eq!(limit_behind(&error_of(0, "give")), Some(Limit::Memory));
    }

    #[test]
    fn a_call_that_is_too_large_is_a_trap_that_says_so() {
        let error = error_of(9, "give");
        assert_eq!(limit_behind(&error), None);
        assert!(cause_of(&error).contains("MiB to the host in one call"));
    }
}
