//! How a call or a run ends: with an error that a script can catch, at a limit, or with an outcome.

pub(crate) mod limits;
pub(crate) mod outcome;
pub(crate) mod refusal;
pub(crate) mod stop;
