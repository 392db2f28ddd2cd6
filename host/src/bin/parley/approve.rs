//! `parley approve`, and the words in which `parley check` says what a plugin asks for.

use std::io::{self, Write};

use anyhow::Result;
use parley_host::approval::{Need, Request, Review};
use parley_host::{Policy, visible};

use crate::args::ApproveArgs;
use crate::report::{self, RED, paint};
use crate::{files, sandbox};

const DECLINED: u8 = 1;

pub fn run(args: &ApproveArgs) -> Result<u8> {
    let review = Request::read(&args.plugin)?.review(&args.output)?;
    sandbox::load(&sandbox::host(None)?, &args.plugin, &mut Policy::default())?;
    files::draft_for(&args.output)?;

    let name = visible(args.plugin.as_os_str().as_encoded_bytes());
    let is_unchanged = review.added.is_empty() && review.removed.is_empty();
    if review.is_same_version && is_unchanged {
        writeln!(io::stdout(), "{name} is approved already.")?;
        return Ok(0);
    }
    // A reader that has left has not seen the request, so that is no quiet end.
    if let Err(error) = io::stdout().write_all(describe(&name, &review).as_bytes()) {
        anyhow::bail!("cannot show the request: {}", report::cause(&error));
    }
    if !args.yes && !is_confirmed()? {
        report::error("not approved, so nothing was written; --yes approves without asking");
        return Ok(DECLINED);
    }
    files::replace(&args.output, review.policy.as_bytes())?;
    let policy = args.output.display();
    report::note(&format!("wrote {policy}; give it to --policy"));
    Ok(0)
}

fn describe(name: &str, review: &Review) -> String {
    if !review.is_update {
        return list(&format!("{name} asks to:"), &review.added);
    }
    let mut text = if review.is_same_version {
        format!("{name} is the version that was approved, but the policy has been edited.\n")
    } else {
        format!("{name} has changed since it was approved.\n")
    };
    if review.added.is_empty() {
        text += "It asks for nothing new.\n";
    } else {
        text += &list("It now also asks to:", &review.added);
    }
    if !review.removed.is_empty() {
        text += "It no longer asks to:\n";
        for need in &review.removed {
            text += &format!("  - {}\n", need.text);
        }
    }
    text
}

pub fn list(heading: &str, needs: &[Need]) -> String {
    let mut text = format!("{heading}\n");
    if needs.is_empty() {
        text += "  - do nothing but read the streams that it is given\n";
    }
    for need in needs {
        text += &format!("  - {}\n", need.text);
        if let Some(warning) = &need.warning {
            let label = paint("warning:", RED, &io::stdout());
            text += &format!("    {label} {warning}\n");
        }
    }
    text
}

fn is_confirmed() -> io::Result<bool> {
    write!(io::stderr(), "Approve? [y/N] ")?;
    let mut answer = String::new();
    if io::stdin().read_line(&mut answer)? == 0 {
        writeln!(io::stderr())?;
    }
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}
