//! Where conversations come from, and what the operator asked for.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::wit::{application, invocation, processes, streams, types};
use crate::{Conversation, Result};

thread_local! {
    /// The given streams that are open, by name. The one of `given` has none.
    static GIVEN: RefCell<BTreeMap<Option<String>, Conversation>> = const { RefCell::new(BTreeMap::new()) };
}

/// The stream named on the command line. Every call gives the same conversation.
#[track_caller]
pub fn given() -> Result<Conversation> {
    given_with_size(80, 24)
}

/// Like [`given`]. If this call starts a program on a terminal, the terminal has this size.
#[track_caller]
pub fn given_with_size(columns: u16, rows: u16) -> Result<Conversation> {
    open_given(None, types::Size { columns, rows })
}

/// One of the streams that the script is handed by name. Every call gives the same conversation.
#[track_caller]
pub fn given_by_name(name: &str) -> Result<Conversation> {
    open_given(
        Some(name.into()),
        types::Size {
            columns: 80,
            rows: 24,
        },
    )
}

/// The names that [`given_by_name`] accepts.
pub fn stream_names() -> Vec<String> {
    application::stream_names()
}

#[track_caller]
fn open_given(name: Option<String>, size: types::Size) -> Result<Conversation> {
    if let Some(open) = GIVEN.with_borrow(|given| given.get(&name).cloned()) {
        return Ok(open);
    }
    let stream = match &name {
        Some(name) => application::given_by_name(name, size)?,
        None => streams::given_with_size(size)?,
    };
    let conversation = Conversation::with_stream(stream);
    GIVEN.with_borrow_mut(|given| given.insert(name, conversation.clone()));
    Ok(conversation)
}

#[cfg(feature = "serde")]
pub(crate) fn forget_given() {
    GIVEN.take();
}

/// Whether the command line names a stream.
pub fn has_given() -> bool {
    invocation::has_given()
}

/// The arguments after the script's name.
pub fn arguments() -> Vec<String> {
    invocation::arguments()
}

/// Ends the script at once with this status. `std::process::exit` can only say 0 or 1.
pub fn exit(status: u8) -> ! {
    let _ = std::io::Write::flush(&mut std::io::stdout());
    invocation::exit(status);
    std::process::abort()
}

/// The names that [`Conversation::send_secret`] accepts.
pub fn secret_names() -> Vec<String> {
    invocation::secret_names()
}

/// Starts a program on an 80x24 terminal. No shell is involved. Needs `--allow-spawn`.
#[track_caller]
pub fn spawn(argv: impl IntoIterator<Item = impl Into<String>>) -> Result<Conversation> {
    Command::new(argv).spawn()
}

/// Connects to an address such as `unix:PATH` or `tcp:HOST:PORT`. Needs `--allow-connect`.
#[track_caller]
pub fn connect(address: &str) -> Result<Conversation> {
    Ok(Conversation::with_stream(streams::connect(address)?))
}

/// Canned input from memory. It never times out, and [`Conversation::sent`] shows what it was sent.
pub fn canned(bytes: impl Into<Vec<u8>>) -> Conversation {
    Conversation::from_bytes(bytes.into())
}

/// A program to start, with options.
#[must_use]
pub struct Command(processes::Command);

impl Command {
    /// The program, then its arguments.
    pub fn new(argv: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(processes::Command::new(
            &argv.into_iter().map(Into::into).collect::<Vec<_>>(),
        ))
    }

    /// The terminal's size.
    pub fn size(self, columns: u16, rows: u16) -> Self {
        self.0.set_size(types::Size { columns, rows });
        self
    }

    /// Gives the program pipes, and no terminal.
    pub fn pipes(self) -> Self {
        self.0.use_pipes();
        self
    }

    /// The working folder, which must lie in one that is granted.
    pub fn folder(self, path: &str) -> Self {
        self.0.set_folder(path);
        self
    }

    /// Sets a variable, whose name needs `--allow-env`.
    pub fn env(self, name: &str, value: &str) -> Self {
        self.0.set_env(name, value);
        self
    }

    /// Starts the program. Needs `--allow-spawn`.
    #[track_caller]
    pub fn spawn(&self) -> Result<Conversation> {
        Ok(Conversation::with_stream(self.0.spawn()?))
    }

    /// Like [`spawn`](Self::spawn), with the program's standard error as a second conversation.
    #[track_caller]
    pub fn spawn_with_stderr(self) -> Result<(Conversation, Conversation)> {
        let (reading, writing) = processes::pipe()?;
        self.0.redirect(2, &writing);
        Ok((self.spawn()?, Conversation::with_stream(reading)))
    }
}
