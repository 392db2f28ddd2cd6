//! Runs dialogue files, which `docs/dialogues.md` describes. The whole file is checked first.

mod format;
mod run;

use parley::__private::parley::core::{engine, extensions, invocation, processes};
use parley::{Error, ErrorKind};

parley::script!(main);

fn main() -> parley::Result<u8> {
    let source = invocation::source();
    let name = invocation::script_name();
    let arguments = parley::arguments();
    let locate = |at: format::Offset| {
        let earlier_lines = source
            .bytes()
            .take(at)
            .filter(|&byte| byte == b'\n')
            .count();
        format!("{name}:{}", earlier_lines + 1)
    };
    let invalid =
        |fault: format::Fault| Error::new(ErrorKind::Invalid, fault.cause).at(locate(fault.at));
    let dialogue = format::parse(&source, &Imports).map_err(invalid)?;
    let is_dry = invocation::check_only();
    // `parley check` is not given the arguments that a run will be.
    format::check_names(
        &dialogue,
        (!is_dry).then_some(arguments.len()),
        parley::has_given(),
    )
    .map_err(invalid)?;
    if is_dry {
        return Ok(0);
    }
    if let Some((at, name)) = format::missing_secret(&dialogue, &parley::secret_names()) {
        let message =
            format!("sending the secret {name} is not allowed; to allow it, add --secret {name}");
        return Err(Error::new(ErrorKind::Denied, message).at(locate(at)));
    }
    run::dialogue(&dialogue, &arguments, &locate)
}

struct Imports;

impl format::Vocabulary for Imports {
    fn groups(&self, regex: &str) -> Result<Vec<Option<String>>, String> {
        parley::regex(regex)
            .check()
            .map_err(|error| error.to_string())
    }

    fn check_style(&self, style: &str) -> Result<(), String> {
        parley::styled("", style)
            .check()
            .map(drop)
            .map_err(|error| error.to_string())
    }

    fn check_key(&self, name: &str) -> Result<(), String> {
        engine::check_key(name).map_err(|error| error.message)
    }

    fn check_escape_key(&self, name: &str) -> Result<(), String> {
        extensions::key_byte(name)
            .map(drop)
            .map_err(|error| error.message)
    }

    fn check_signal(&self, name: &str) -> Result<(), String> {
        processes::check_signal(name).map_err(|error| error.message)
    }

    fn check_encoding(&self, label: &str) -> Result<(), String> {
        parley::canned([])
            .set_encoding(label)
            .map(drop)
            .map_err(|error| error.to_string())
    }
}
