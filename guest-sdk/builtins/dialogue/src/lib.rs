//! Runs dialogue files, which `docs/dialogues.md` describes. The whole file is checked first.

mod call;
mod format;
mod run;

use std::collections::BTreeMap;

use parley::__private::parley::core::{engine, extensions, invocation, processes};
use parley::{Error, ErrorKind};
use serde_json::{Map, Value};

use format::{Dialogue, Fault, Offset};
use run::{Inputs, Outcome};

parley::script!(main);
parley::plugin!(load = check_syntax; run);

thread_local! {
    /// Read once, for all of a plugin's calls.
    static FILE: parley::Result<File> = File::read();
}

fn main() -> parley::Result<u8> {
    let file = File::read()?;
    if invocation::check_only() {
        // `parley check` is not given the arguments that a run will be.
        file.check_names(None, &[])?;
        return Ok(0);
    }
    let inputs = Inputs {
        arguments: parley::arguments(),
        names: BTreeMap::new(),
    };
    Ok(file.run(&inputs)?.status)
}

fn check_syntax() -> parley::Result<()> {
    FILE.with(|file| file.as_ref().map(drop).map_err(Error::clone))
}

/// The one function that a dialogue offers. It gives the named groups that matched.
fn run(argument: Map<String, Value>) -> parley::Result<BTreeMap<String, String>> {
    FILE.with(|file| file.as_ref().map_err(Error::clone)?.call(argument))
}

struct File {
    name: String,
    source: String,
    dialogue: Dialogue,
}

impl File {
    fn read() -> parley::Result<Self> {
        let mut file = Self {
            name: invocation::script_name(),
            source: invocation::source(),
            dialogue: Dialogue::default(),
        };
        file.dialogue =
            format::parse(&file.source, &Imports).map_err(|fault| file.invalid(fault))?;
        Ok(file)
    }

    fn locate(&self, at: Offset) -> String {
        let earlier_lines = self
            .source
            .bytes()
            .take(at)
            .filter(|&byte| byte == b'\n')
            .count();
        format!("{}:{}", self.name, earlier_lines + 1)
    }

    fn invalid(&self, fault: Fault) -> Error {
        Error::new(ErrorKind::Invalid, fault.cause).at(self.locate(fault.at))
    }

    fn check_names(&self, arguments: Option<usize>, inputs: &[&str]) -> parley::Result<()> {
        format::check_names(&self.dialogue, arguments, inputs, parley::has_given())
            .map_err(|fault| self.invalid(fault))
    }

    fn run(&self, inputs: &Inputs) -> parley::Result<Outcome> {
        let names: Vec<&str> = inputs.names.keys().map(String::as_str).collect();
        self.check_names(Some(inputs.arguments.len()), &names)?;
        if let Some((at, name)) = format::missing_secret(&self.dialogue, &parley::secret_names()) {
            let message = format!(
                "sending the secret {name} is not allowed; to allow it, add --secret {name}"
            );
            return Err(Error::new(ErrorKind::Denied, message).at(self.locate(at)));
        }
        run::dialogue(&self.dialogue, inputs, &|at| self.locate(at))
    }

    fn call(&self, argument: Map<String, Value>) -> parley::Result<BTreeMap<String, String>> {
        let inputs = call::bind(&self.dialogue, argument, parley::arguments())
            .map_err(|error| error.at(&self.name))?;
        let Outcome { status, groups, at } = self.run(&inputs)?;
        if status != 0 {
            let error = Error::failed(format!("the dialogue exited with status {status}"));
            return Err(error.with_reason("exited").at(self.locate(at)));
        }
        let as_text =
            |(name, bytes): (String, Vec<u8>)| (name, String::from_utf8_lossy(&bytes).into_owned());
        Ok(groups.into_iter().map(as_text).collect())
    }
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
