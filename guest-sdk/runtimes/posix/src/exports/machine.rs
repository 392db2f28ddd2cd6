//! Ids, accounts and the character set.

use std::cell::Cell;
use std::ffi::c_int;

use crate::c::{self, Text};
use crate::errors::Result;
use crate::wit::machine::Choice;
use crate::wit::system;
use crate::{machine, old_replay};

/// `struct passwd` or `struct group`, cut down to a name, a home folder and an id.
#[derive(Clone, Copy)]
#[repr(C)]
struct Account {
    name: Text<'static>,
    home: Text<'static>,
    id: u32,
}

/// C takes null to mean that there is no such entry, so a denial is reported here.
fn kept(found: Result<Option<Account>>) -> *const Account {
    thread_local! {
        /// As in C, each answer replaces the last.
        static LAST: Cell<Account> = const { Cell::new(Account { name: Text::NULL, home: Text::NULL, id: 0 }) };
    }
    match found {
        Ok(Some(account)) => {
            LAST.set(account);
            return LAST.with(Cell::as_ptr);
        }
        Ok(None) => {}
        Err(error) => error.note_withheld(),
    }
    std::ptr::null()
}

fn user(choice: &Choice) -> Result<Option<Account>> {
    Ok(machine::account(choice)?.map(|user| Account {
        name: c::interned(user.name),
        home: c::interned(user.home),
        id: user.id,
    }))
}

fn group(choice: &Choice) -> Result<Option<Account>> {
    Ok(machine::group(choice)?.map(|(name, id)| Account {
        name: c::interned(name),
        home: Text::NULL,
        id,
    }))
}

#[unsafe(no_mangle)]
extern "C" fn parley_getpwnam(name: Text) -> *const Account {
    kept(user(&Choice::ByName(name.lossy().into())))
}

#[unsafe(no_mangle)]
extern "C" fn parley_getpwuid(id: u32) -> *const Account {
    kept(user(&Choice::ById(id)))
}

#[unsafe(no_mangle)]
extern "C" fn parley_getgrnam(name: Text) -> *const Account {
    kept(group(&Choice::ByName(name.lossy().into())))
}

#[unsafe(no_mangle)]
extern "C" fn parley_getgrgid(id: u32) -> *const Account {
    kept(group(&Choice::ById(id)))
}

/// If it is withheld, this is an id that no one has.
#[unsafe(no_mangle)]
extern "C" fn parley_geteuid() -> u32 {
    machine::effective_user_id().unwrap_or_else(|error| {
        error.note_withheld();
        u32::MAX
    })
}

/// For the interpreter's own use, as a seed or a mark: it needs no grant, and may not be the real one. What
/// shows the id to the script must use `machine::process_id`.
#[unsafe(no_mangle)]
extern "C" fn parley_getpid() -> c_int {
    old_replay::process_id() as c_int
}

/// Tcl asks only for the character set.
#[unsafe(no_mangle)]
extern "C" fn parley_nl_langinfo(_: c_int) -> Text<'static> {
    c::interned(system::character_set())
}
