//! Runs dialogue files, which `docs/dialogues.md` describes. The whole file is checked first.

mod check;
mod model;
mod parse;
mod run;
mod table;
mod template;
mod values;

use parley::__private::parley::core::invocation;
use parley::{Error, ErrorKind};

parley::script!(main);

fn main() -> parley::Result<u8> {
    let (source, name, arguments) = (invocation::source(), invocation::script_name(), parley::arguments());
    let locate =
        |at: table::Offset| format!("{name}:{}", 1 + source.bytes().take(at).filter(|&byte| byte == b'\n').count());
    let invalid = |fault: table::Fault| Error::new(ErrorKind::Invalid, fault.cause).at(locate(fault.at));
    let dialogue = parse::dialogue(&source).map_err(invalid)?;
    let is_dry = invocation::check_only();
    // `parley check` is not given the arguments that a run will be.
    check::names(&dialogue, (!is_dry).then_some(arguments.len())).map_err(invalid)?;
    if is_dry {
        return Ok(0);
    }
    if let Some((at, name)) = check::missing_secret(&dialogue, &parley::secret_names()) {
        let message = format!("sending the secret {name} is not allowed; to allow it, add --secret {name}");
        return Err(Error::new(ErrorKind::Denied, message).at(locate(at)));
    }
    run::dialogue(&dialogue, &arguments, &locate)
}
