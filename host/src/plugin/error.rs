//! Why a plugin could not be loaded, or a call gave no result.

use std::fmt;

use crate::access::no_such_function;
use crate::base::error::Error;
use crate::base::text::visible;
use crate::ending::outcome::{Failure, Outcome};

/// Why a plugin could not be loaded, or a call gave no result. It displays as a message for people.
///
/// After [`Ended`](Self::Ended) and [`Host`](Self::Host) the plugin is gone. After a call's other errors, the
/// plugin can be called again.
#[derive(Debug)]
#[non_exhaustive]
pub enum PluginError {
    /// The plugin's own code failed, or did not handle a timeout or a denial.
    Failed(Failure),
    /// The plugin has no function of this name.
    UnknownFunction {
        /// The name that was asked for.
        name: String,
        /// The names that there are.
        offered: Vec<String>,
    },
    /// The argument is not a JSON object, or is beyond the limits on JSON. Nothing was called.
    BadArgument(String),
    /// The result is beyond the limits on JSON, or does not fit the type that was asked for.
    BadResult(String),
    /// A limit, a trap, a cancellation or a replay's divergence has ended the plugin, in this call or in
    /// an earlier one.
    Ended(Outcome),
    /// A problem outside the plugin, such as a recording that cannot be written.
    Host(Error),
}

impl PluginError {
    /// The status that the `parley` command exits with.
    pub fn status(&self) -> u8 {
        match self {
            Self::Failed(failure) => Outcome::Failed(failure.clone()).status(),
            Self::UnknownFunction { .. } | Self::BadArgument(_) => 2,
            // The call gave no result, whatever status the plugin exited with.
            Self::BadResult(_) | Self::Ended(Outcome::Exited(0)) => 1,
            Self::Ended(outcome) => outcome.status(),
            Self::Host(error) => error.status(),
        }
    }

    /// For the way that a plugin has ended, other than by being closed.
    pub(super) fn of_ending(ending: Result<Outcome, Error>) -> Self {
        match ending {
            Ok(Outcome::Failed(failure)) => Self::Failed(failure),
            Ok(outcome) => Self::Ended(outcome),
            Err(error) => Self::Host(error),
        }
    }
}

impl fmt::Display for PluginError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(failure) => Outcome::Failed(failure.clone()).fmt(f),
            Self::UnknownFunction { name, offered } => f.write_str(&visible(
                no_such_function("the plugin", name, offered).as_bytes(),
            )),
            Self::BadArgument(fault) => write!(f, "the argument {fault}"),
            Self::BadResult(fault) => {
                write!(f, "the plugin's result {}", visible(fault.as_bytes()))
            }
            Self::Ended(outcome) => write!(f, "the plugin has ended: {outcome}"),
            Self::Host(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for PluginError {}

impl From<Error> for PluginError {
    fn from(error: Error) -> Self {
        Self::Host(error)
    }
}
