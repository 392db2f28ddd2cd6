//! A stream that outlives the runs that it is lent to.

use super::loan::Shelf;
use super::source::{Given, Kept, KeptStream, Origin, Source};

/// A stream that is opened once, and lent to one run or plugin after another. So a login need not be repeated.
///
/// The first borrower that asks for the stream opens it. No borrower can close it, and what one leaves unread is kept for
/// the next. A borrower's secrets stay masked for every later one. A clone is another handle to the same stream, which is
/// closed when the last handle and the last borrower are gone.
///
/// ```
/// use parley_host::{Capture, Connection, Host, Limits, Run, Source};
///
/// let host = Host::new()?;
/// let shell = Connection::new(Source::command(["sh"]));
/// let printed = Capture::default();
/// let first = "[[step]]\nsend_line = 'n=$((6 * 7))'";
/// let second = "[[step]]\nsend_line = 'echo n is $n.'\n[[step]]\nregex = 'is (\\d+)\\.'\nprint = '{{1}}'";
/// for dialogue in [first, second] {
///     let script = host.load_bytes("turn.toml", dialogue.into(), &Limits::default())?;
///     Run::new(&script).given(shell.lend()).stdout(printed.clone()).execute()?;
/// }
/// assert_eq!(printed.text(), "42\n");
/// # Ok::<(), parley_host::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Connection(pub(crate) Shelf<Kept>);

impl Connection {
    /// Nothing is opened or started yet.
    pub fn new(source: Source) -> Self {
        if let Origin::Connection(shelf) = source.0 {
            return Self(shelf);
        }
        let given = Given::look_up(source.0);
        Self(Shelf::new(Kept {
            program: given.program().map(Into::into),
            stream: KeptStream::Unopened(Box::new(given)),
            ..Kept::default()
        }))
    }

    /// The stream, for one run. That run has it from its start to its end, and fails to start if another has it.
    pub fn lend(&self) -> Source {
        Source(Origin::Connection(self.0.clone()))
    }

    /// Whether a run or a plugin has it now.
    pub fn is_lent(&self) -> bool {
        self.0.is_on_loan()
    }
}
