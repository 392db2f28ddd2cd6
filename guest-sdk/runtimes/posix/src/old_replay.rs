//! A recording from before revision 3 holds no facts about the machine. Its replay gets the answers that
//! the script got then, and asks the host nothing that it did not ask then.

use std::sync::LazyLock;

use crate::errors::Result;
use crate::probing::probe;
use crate::wit::machine::{Account, Choice, Description};
use crate::wit::{files, invocation, system};

const NOBODY: u32 = 65534;

pub fn is_on() -> bool {
    static IS_OLD: LazyLock<bool> = LazyLock::new(|| invocation::revision() < 3);
    *IS_OLD
}

pub fn process_id() -> u32 {
    system::process_id().unwrap_or(42)
}

pub fn user_id() -> u32 {
    system::user_id().unwrap_or(NOBODY)
}

pub fn working_folder() -> Result<Vec<u8>> {
    if invocation::working_folder().is_none() {
        return Ok(b"/".into());
    }
    Ok(files::real_path(b".")?)
}

/// Empty if no grant covers it.
fn text_of(path: &str) -> String {
    let bytes = probe(|| invocation::read_file(path)).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into()
}

pub fn describe() -> Description {
    let mut host_name = text_of("/etc/hostname").trim().to_owned();
    if host_name.is_empty() {
        host_name = "localhost".into();
    }
    Description {
        host_name,
        release: "0.0".into(),
        version: String::new(),
        architecture: "wasm32".into(),
    }
}

/// From `/etc/passwd` or `/etc/group`, which both begin a line with a name, a password and an id.
pub fn account(list: &str, choice: &Choice) -> Option<Account> {
    let text = text_of(list);
    let mut accounts = text.lines().filter_map(parse_account);
    accounts.find(|account| match choice {
        Choice::All => true,
        Choice::ById(id) => account.id == *id,
        Choice::ByName(name) => account.name == *name,
    })
}

fn parse_account(line: &str) -> Option<Account> {
    let field = |index| line.split(':').nth(index).unwrap_or_default();
    Some(Account {
        name: field(0).into(),
        password: field(1).into(),
        id: field(2).parse().ok()?,
        group: field(3).parse().unwrap_or(NOBODY),
        full_name: field(4).into(),
        home: field(5).into(),
        shell: field(6).into(),
    })
}
