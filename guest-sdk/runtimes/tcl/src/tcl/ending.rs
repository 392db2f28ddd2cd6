//! The run's status: Expect's own, unless it has reported a denial that nothing caught.

use std::cell::Cell;
use std::ffi::c_int;

use crate::c::Text;
use crate::posix::{children, errors};
use crate::wit::invocation;

const DENIED: u8 = 126;

thread_local!(static WAS_DENIED: Cell<bool> = const { Cell::new(false) });

unsafe extern "C" {
    pub safe static exp_interactive: Cell<c_int>;
    safe fn expErrorLogU(text: Text);
}

/// Expect reports an error that has reached the top with this.
#[unsafe(no_mangle)]
extern "C" fn parley_expErrorLogU(text: Text) {
    expErrorLogU(text);
    let first_line = text.lossy().lines().next().unwrap_or_default().to_owned();
    if exp_interactive.get() == 0 && errors::holds_denial(&first_line) {
        WAS_DENIED.set(true);
    } else if first_line.starts_with("can't find package ") {
        invocation::print_error(
            b"\r\nparley: a package is looked for only where the grants reach; add --modules DIR",
        );
    } else if let Some((name, _)) = first_line
        .split_once("env(")
        .and_then(|(_, rest)| rest.split_once(")\": no such variable"))
    {
        let hint = match invocation::secret_names()
            .iter()
            .any(|secret| secret == name)
        {
            true => format!(
                "--secret {name} hides that variable; type it with send_secret, or give a copy under another name"
            ),
            false => format!("a script sees a variable only with --allow-env {name}"),
        };
        invocation::print_error(format!("\r\nparley: {hint}").as_bytes());
    }
}

#[unsafe(no_mangle)]
extern "C" fn parley_exit(status: c_int) -> ! {
    children::exit(if WAS_DENIED.get() && status <= 1 {
        DENIED
    } else {
        status as u8
    })
}
