//! Children and signals.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use crate::c::Text;
use crate::children::{self, Standard};
use crate::errors::returned;
use crate::signals::{self, Action};

const WNOHANG: c_int = 1;
/// `SIG_DFL` and `SIG_IGN`, as the program's headers must have them. `SIG_ERR` is -1.
const DEFAULT: isize = 0;
const IGNORE: isize = -2;

#[unsafe(no_mangle)]
extern "C" fn parley_waitpid(
    id: c_int,
    status: Option<&mut MaybeUninit<c_int>>,
    options: c_int,
) -> c_int {
    returned(|| {
        let Some((ended, how)) = children::wait_for(id, options & WNOHANG == 0)? else {
            return Ok(0);
        };
        if let Some(status) = status {
            status.write(how);
        }
        Ok(ended)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_system(line: Text) -> c_int {
    returned(|| children::shell(line.bytes(), &Standard::new(0, 1, 2)))
}

/// `action` is `DEFAULT`, `IGNORE`, or a function that takes a signal's number.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_signal(number: c_int, action: isize) -> isize {
    let action = match action {
        DEFAULT => Action::Default,
        IGNORE => Action::Ignore,
        handler => {
            // SAFETY: the caller's promise.
            Action::Handle(unsafe { std::mem::transmute::<isize, extern "C" fn(c_int)>(handler) })
        }
    };
    returned(|| {
        Ok(match signals::set_action(number, action)? {
            Action::Default => DEFAULT,
            Action::Ignore => IGNORE,
            Action::Handle(handler) => handler as usize as isize,
        })
    })
}
