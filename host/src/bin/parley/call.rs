//! `parley call`.

use std::fmt::Write as _;
use std::io::{self, Write};

use anyhow::Result;
use parley_host::{Outcome, PluginError, Run};

use crate::args::CallArgs;
use crate::{report, run, sandbox};

pub fn run(args: &CallArgs) -> Result<u8> {
    run::execute_with(
        &args.flags,
        &[],
        |host, policy| sandbox::load(host, &args.script, policy),
        |run| match call_once(run, args) {
            Ok(result) => {
                writeln!(io::stdout(), "{}", on_one_safe_line(&result))?;
                Ok(Outcome::Exited(0))
            }
            Err(PluginError::Failed(failure)) => Ok(Outcome::Failed(failure)),
            Err(PluginError::Ended(outcome)) if !matches!(outcome, Outcome::Exited(_)) => {
                Ok(outcome)
            }
            Err(PluginError::Host(error)) => Err(error.into()),
            Err(other) => Err(other.into()),
        },
    )
}

fn call_once(run: Run, args: &CallArgs) -> Result<String, PluginError> {
    let mut plugin = run.stdout_to_stderr().load_plugin()?;
    let result = plugin.call_json(&args.function, &args.json);
    match (result, plugin.close()) {
        (result, Ok(())) => result,
        (Ok(_), Err(error)) => Err(error),
        (Err(first), Err(second)) => {
            report::error(&second.to_string());
            Err(first)
        }
    }
}

/// JSON lets a string hold the control characters above ASCII as they are, and a terminal would act on them.
fn on_one_safe_line(json: &str) -> String {
    let mut line = String::with_capacity(json.len());
    for c in json.trim().chars() {
        match c {
            '\n' | '\r' | '\t' => line.push(' '),
            _ if c.is_control() => _ = write!(line, "\\u{:04x}", u32::from(c)),
            _ => line.push(c),
        }
    }
    line
}
