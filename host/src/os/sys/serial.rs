//! Serial lines: their settings, their lock, and what is still to be sent on one.

use std::fs::{File, TryLockError};
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::path::Path;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::sys::termios::BaudRate;
use rustix::termios::{
    self, ControlModes, InputModes, LocalModes, OptionalActions, OutputModes, QueueSelector,
    SpecialCodeIndex, Termios,
};

/// How a serial line is set. Start from [`SerialSettings::default`] and change fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SerialSettings {
    /// A standard rate. By default the line keeps the speed that it has.
    pub baud: Option<u32>,
    /// From 5 to 8, and 8 by default.
    pub data_bits: u8,
    /// None by default.
    pub parity: Parity,
    /// 1 or 2, and 1 by default.
    pub stop_bits: u8,
    /// None by default.
    pub flow: FlowControl,
}

/// A serial line's parity bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// How each end of a serial line tells the other to pause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlowControl {
    /// It does not.
    None,
    /// XON and XOFF.
    Software,
    /// RTS and CTS.
    Hardware,
}

impl Default for SerialSettings {
    fn default() -> Self {
        Self {
            baud: None,
            data_bits: 8,
            parity: Parity::None,
            stop_bits: 1,
            flow: FlowControl::None,
        }
    }
}

impl SerialSettings {
    pub(crate) fn check(&self) -> Result<(), String> {
        match *self {
            Self {
                baud: Some(baud), ..
            } if baud_rate(baud).is_none() => Err(format!(
                "{baud} is not a standard baud rate, such as 9600 or 115200"
            )),
            Self {
                data_bits: 5..=8,
                stop_bits: 1 | 2,
                ..
            } => Ok(()),
            Self {
                data_bits,
                stop_bits: 1 | 2,
                ..
            } => Err(format!("a line has 5 to 8 data bits, not {data_bits}")),
            Self { stop_bits, .. } => Err(format!("a line has 1 or 2 stop bits, not {stop_bits}")),
        }
    }

    /// Every flag is set afresh, so that nothing is left from the line's last user.
    fn apply(&self, line: &mut Termios) -> io::Result<()> {
        let baud = self.baud.unwrap_or(line.output_speed());
        line.input_modes = InputModes::empty();
        line.output_modes = OutputModes::empty();
        line.local_modes = LocalModes::empty();
        line.control_modes = ControlModes::CLOCAL | ControlModes::CREAD;
        line.control_modes |= match self.data_bits {
            5 => ControlModes::CS5,
            6 => ControlModes::CS6,
            7 => ControlModes::CS7,
            _ => ControlModes::CS8,
        };
        line.control_modes
            .set(ControlModes::PARENB, self.parity != Parity::None);
        line.control_modes
            .set(ControlModes::PARODD, self.parity == Parity::Odd);
        line.control_modes
            .set(ControlModes::CSTOPB, self.stop_bits == 2);
        line.control_modes
            .set(ControlModes::CRTSCTS, self.flow == FlowControl::Hardware);
        line.input_modes
            .set(InputModes::INPCK, self.parity != Parity::None);
        line.input_modes.set(
            InputModes::IXON | InputModes::IXOFF,
            self.flow == FlowControl::Software,
        );
        use SpecialCodeIndex as Code;
        for (code, value) in [
            (Code::VMIN, 1),
            (Code::VTIME, 0),
            (Code::VSTART, 0x11),
            (Code::VSTOP, 0x13),
        ] {
            line.special_codes[code] = value;
        }
        Ok(line.set_speed(baud)?)
    }
}

/// An open line. Dropping it undoes what `take` did.
pub(crate) struct SerialLine {
    file: File,
    /// Its settings before this run locked it. None if the script sets the line up itself.
    before: Option<Termios>,
    /// How many bytes were last found unsent, and since when.
    unsent: Option<(usize, Instant)>,
}

impl SerialLine {
    pub fn as_it_is(file: &File) -> io::Result<Self> {
        Ok(Self {
            file: file.try_clone()?,
            before: None,
            unsent: None,
        })
    }

    /// Locks the line and sets it up.
    pub fn take(file: &File, path: &Path, settings: &SerialSettings) -> io::Result<Self> {
        let before = termios::tcgetattr(file)
            .map_err(|_| io::Error::other("it is not a terminal or serial device"))?;
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || has_lock_file(path) {
            return Err(in_use());
        }
        let mut wanted = before.clone();
        let mut line = Self::as_it_is(file)?;
        line.before = Some(before);
        // This keeps out programs that take no lock, unless they are root's.
        termios::ioctl_tiocexcl(file)?;
        settings.apply(&mut wanted)?;
        termios::tcsetattr(file, OptionalActions::Now, &wanted)?;
        let kept = termios::tcgetattr(file)?;
        check_speed(wanted.output_speed(), speed_in_force(&kept))?;
        // A driver drops what it cannot do, and says nothing. A pseudo-terminal has no bits on a wire.
        let framing = ControlModes::CSIZE
            | ControlModes::PARENB
            | ControlModes::CSTOPB
            | ControlModes::CRTSCTS;
        let is_pseudo = termios::ttyname(file, Vec::new())
            .is_ok_and(|name| name.as_bytes().starts_with(b"/dev/pts/"));
        if !is_pseudo && (kept.control_modes ^ wanted.control_modes).intersects(framing) {
            return Err(io::Error::other(
                "its driver does not offer these data bits, parity, stop bits and flow control",
            ));
        }
        Ok(line)
    }

    /// How many bytes the driver has yet to send, and for how long that number has not changed.
    pub fn unsent(&mut self) -> (usize, Duration) {
        let queued = super::poll::unsent(self.file.as_fd());
        self.unsent.take_if(|(before, _)| *before != queued);
        let (bytes, since) = self.unsent.get_or_insert((queued, Instant::now()));
        (*bytes, since.elapsed())
    }

    pub fn set_break(&self, on: bool) -> io::Result<()> {
        // SAFETY: neither request takes an argument.
        Errno::result(unsafe {
            libc::ioctl(
                self.file.as_raw_fd(),
                if on { libc::TIOCSBRK } else { libc::TIOCCBRK } as _,
            )
        })?;
        Ok(())
    }
}

impl Drop for SerialLine {
    fn drop(&mut self) {
        // What is still queued would be sent at the wrong speed, or hold up the drain for ever.
        if self.unsent().0 > 0 {
            let _ = termios::tcflush(&self.file, QueueSelector::OFlush);
        }
        let Some(before) = &self.before else {
            return;
        };
        // The last few bytes are in the device itself, and only a drain waits for those.
        if termios::tcsetattr(&self.file, OptionalActions::Drain, before).is_err() {
            let _ = termios::tcsetattr(&self.file, OptionalActions::Now, before);
        }
        let _ = termios::ioctl_tiocnxcl(&self.file);
    }
}

/// Linux holds a speed both as a number and as a code among the control flags. Unless the code says to use the
/// number, the code is what counts, and the number may be only what was last asked for.
#[cfg(all(target_os = "linux", not(target_arch = "powerpc64")))]
fn speed_in_force(line: &Termios) -> u32 {
    const LOW: [u32; 16] = [
        0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19_200, 38_400,
    ];
    const HIGH: [u32; 15] = [
        57_600, 115_200, 230_400, 460_800, 500_000, 576_000, 921_600, 1_000_000, 1_152_000,
        1_500_000, 2_000_000, 2_500_000, 3_000_000, 3_500_000, 4_000_000,
    ];
    match line.control_modes.bits() & libc::CBAUD {
        libc::BOTHER => line.output_speed(),
        code @ libc::B57600.. => HIGH[(code - libc::B57600) as usize],
        code => LOW[code as usize],
    }
}

#[cfg(not(all(target_os = "linux", not(target_arch = "powerpc64"))))]
fn speed_in_force(line: &Termios) -> u32 {
    line.output_speed()
}

/// A driver may report the rate that its clock really gives. Two ends still agree within 2%.
fn check_speed(wanted: u32, kept: u32) -> io::Result<()> {
    if wanted.abs_diff(kept) <= wanted / 50 {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "its driver has set {kept} baud, and not {wanted}"
    )))
}

pub(crate) fn in_use() -> io::Error {
    io::Error::new(
        io::ErrorKind::ResourceBusy,
        "it is in use: another run or program has locked it",
    )
}

/// Whether a living process holds the kind of lock that minicom and UUCP take.
fn has_lock_file(path: &Path) -> bool {
    let holder = || {
        let lock = format!(
            "/var/lock/LCK..{}",
            path.canonicalize().ok()?.file_name()?.display()
        );
        rustix::process::Pid::from_raw(
            std::fs::read_to_string(lock)
                .ok()?
                .trim()
                .parse::<u32>()
                .ok()?
                .try_into()
                .ok()?,
        )
    };
    holder()
        .is_some_and(|pid| rustix::process::test_kill_process(pid) != Err(rustix::io::Errno::SRCH))
}

fn baud_rate(baud: u32) -> Option<BaudRate> {
    macro_rules! by_name {
        ($($rate:ident)+) => { [$((stringify!($rate), BaudRate::$rate)),+] };
    }
    let usual = by_name!(B50 B75 B110 B134 B150 B200 B300 B600 B1200 B1800 B2400 B4800 B9600 B19200 B38400 B57600 B115200 B230400);
    #[cfg(target_os = "linux")]
    let usual = usual.into_iter().chain(by_name!(B460800 B500000 B576000 B921600 B1000000 B1152000 B1500000 B2000000 B2500000 B3000000 B3500000 B4000000));
    usual
        .into_iter()
        .find(|(name, _)| name[1..] == baud.to_string())
        .map(|(_, rate)| rate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(target_os = "linux")]
    fn the_code_for_a_speed_counts_for_more_than_the_number() {
        let pair = nix::pty::openpty(None, None).unwrap();
        let mut line = termios::tcgetattr(&pair.slave).unwrap();
        for speed in [50, 38_400, 57_600, 250_000, 921_600, 4_000_000] {
            line.set_speed(speed).unwrap();
            assert_eq!(speed_in_force(&line), speed);
        }
        let flags = line.control_modes.bits() & !libc::CBAUD | libc::B9600;
        line.control_modes = ControlModes::from_bits_retain(flags);
        assert_eq!(speed_in_force(&line), 9600);
    }

    #[test]
    fn a_speed_that_the_driver_did_not_take_is_an_error() {
        assert!(check_speed(115_200, 115_384).is_ok());
        let error = check_speed(921_600, 9600).unwrap_err().to_string();
        assert_eq!(error, "its driver has set 9600 baud, and not 921600");
    }

    #[test]
    fn nothing_is_left_of_stale_settings() {
        let (_master, slave) =
            crate::os::sys::terminal::open_pair(crate::calls::Size::USUAL).unwrap();
        let mut line = termios::tcgetattr(slave).unwrap();
        line.control_modes |= ControlModes::CRTSCTS | ControlModes::CSTOPB | ControlModes::PARODD;
        line.input_modes |= InputModes::IXOFF | InputModes::IXANY;
        SerialSettings {
            data_bits: 7,
            parity: Parity::Even,
            ..SerialSettings::default()
        }
        .apply(&mut line)
        .unwrap();
        let named = line.control_modes - ControlModes::from_bits_retain(libc::CBAUD | libc::CIBAUD);
        assert_eq!(
            named,
            ControlModes::CS7 | ControlModes::PARENB | ControlModes::CLOCAL | ControlModes::CREAD
        );
        assert_eq!(
            (line.input_modes, line.input_speed(), line.output_speed()),
            (InputModes::INPCK, 38_400, 38_400)
        );
    }
}
