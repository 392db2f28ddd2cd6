//! Checks one capability of the Rust SDK, named by its first argument, against real programs.

mod interacting;
mod programs;
mod repls;
mod sources;
mod waiting;

use parley::{Conversation, Error, Result};

parley::script!(main);

type Check = (&'static str, fn() -> Result<()>);

macro_rules! checks {
    ($($name:ident),+ $(,)?) => {
        pub const CHECKS: &[crate::Check] = &[$((stringify!($name), $name)),+];
    };
}
use checks;

fn main() -> Result<()> {
    let name = parley::arguments().remove(0);
    let all = [
        waiting::CHECKS,
        sources::CHECKS,
        programs::CHECKS,
        repls::CHECKS,
        interacting::CHECKS,
    ]
    .concat();
    let (_, check) = all
        .into_iter()
        .find(|(known, _)| *known == name)
        .ok_or_else(|| Error::failed(format!("no check is named {name}")))?;
    check()?;
    println!("passed");
    Ok(())
}

fn sh(command: &str) -> Result<Conversation> {
    parley::spawn(["sh", "-c", command])
}
