//! `termios.h` and `sys/ioctl.h`.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;

use crate::errors::{Errno, Result, returned};
use crate::terminals::{self, terminal};
use crate::wit::terminals::{self as host, Modes};
use crate::wit::types::Size;

/// wasi-libc's number. The others are Linux's.
const FIONREAD: c_int = 1;
const TIOCOUTQ: c_int = 0x5411;
const TIOCGWINSZ: c_int = 0x5413;
const TIOCSWINSZ: c_int = 0x5414;
const TIOCMGET: c_int = 0x5415;
const TIOCMSET: c_int = 0x5418;
/// DTR and RTS. The other end sets the rest.
const OWN_MODEM_LINES: u32 = 0x2 | 0x4;

#[repr(C)]
struct Termios {
    input: u32,
    output: u32,
    control: u32,
    local: u32,
    characters: [u8; 32],
}

#[repr(C)]
struct Winsize {
    rows: u16,
    columns: u16,
    pixels: [u16; 2],
}

#[unsafe(no_mangle)]
extern "C" fn parley_isatty(number: c_int) -> c_int {
    terminals::is_terminal(number).into()
}

#[unsafe(no_mangle)]
extern "C" fn parley_tcgetattr(number: c_int, to: &mut MaybeUninit<Termios>) -> c_int {
    returned(|| {
        let modes = host::get_modes(&terminal(number)?.stream)?;
        let mut characters = [0; 32];
        for (place, character) in characters.iter_mut().zip(modes.characters) {
            *place = character;
        }
        to.write(Termios {
            input: modes.input,
            output: modes.output,
            control: modes.control,
            local: modes.local,
            characters,
        });
        Ok(0)
    })
}

/// `when` is always `TCSADRAIN`, as the header has no other. `from` is a `struct termios` that `tcgetattr`
/// has filled, unless that failed for this descriptor.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_tcsetattr(number: c_int, _when: c_int, from: *const Termios) -> c_int {
    returned(|| {
        terminal(number)?;
        // SAFETY: it is a terminal, so `tcgetattr` has not failed.
        let from = unsafe { &*from };
        let modes = Modes {
            input: from.input,
            output: from.output,
            control: from.control,
            local: from.local,
            characters: from.characters.into(),
        };
        terminals::set_modes(number, &modes)?;
        Ok(0)
    })
}

/// Linux too sends a break of one length for a duration of 0, which is all that Expect asks for.
#[unsafe(no_mangle)]
extern "C" fn parley_tcsendbreak(number: c_int, _duration: c_int) -> c_int {
    returned(|| terminals::send_break(number).map(|()| 0))
}

/// What a request that reads a number gives.
fn read_number(number: c_int, request: c_int) -> Result<u32> {
    let stream = &terminal(number)?.stream;
    match request {
        FIONREAD => Ok(stream.get_condition().unread),
        TIOCOUTQ => Ok(stream.get_condition().unsent),
        TIOCMGET => Ok(host::get_modem_lines(stream)?),
        _ => Err(Errno::unsupported("do that ioctl")),
    }
}

/// The argument points to the type that the request takes.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_ioctl(
    number: c_int,
    request: c_int,
    rest: Option<&*mut c_void>,
) -> c_int {
    returned(|| {
        let argument = *rest.ok_or(libc::EINVAL)?;
        match request {
            TIOCGWINSZ => {
                let Size { columns, rows } = terminals::size(number)?;
                // SAFETY: the caller's promise.
                unsafe {
                    argument.cast::<Winsize>().write(Winsize {
                        rows,
                        columns,
                        pixels: [0; 2],
                    })
                };
            }
            TIOCSWINSZ => {
                // SAFETY: the caller's promise.
                let Winsize { rows, columns, .. } = unsafe { argument.cast::<Winsize>().read() };
                host::set_size(&terminal(number)?.stream, Size { columns, rows })?;
            }
            TIOCMSET => {
                let stream = &terminal(number)?.stream;
                // Tcl does not check that it could read them, and the argument is not initialised if not.
                host::get_modem_lines(stream)?;
                // SAFETY: the caller's promise.
                let lines = unsafe { argument.cast::<u32>().read() };
                host::set_modem_lines(stream, lines & OWN_MODEM_LINES, !lines & OWN_MODEM_LINES)?;
            }
            _ => {
                let value = read_number(number, request)?;
                // SAFETY: the caller's promise.
                unsafe { argument.cast::<u32>().write(value) };
            }
        }
        Ok(0)
    })
}
