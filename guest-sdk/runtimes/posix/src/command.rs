//! What a program gets from the script, as `execvp` would have it: its file, folder and variables.

use crate::errors::{Errno, Result};
use crate::variables::{self, Variables};
use crate::wit::processes::{self, Command};
use crate::{names, old_replay, working_folder};

/// The WIT takes these only as text. `what` names one in the error.
fn text(bytes: &[u8], what: &str) -> Result<String> {
    if std::str::from_utf8(bytes).is_ok() || old_replay::is_on() {
        return Ok(String::from_utf8_lossy(bytes).into());
    }
    let words = format!("Parley cannot give a program {what} that is not UTF-8");
    Err(Errno::with_words(libc::EILSEQ, words))
}

/// The host would take a relative folder in `PATH` from where the run began.
fn absolute_search_path(search_path: &[u8]) -> Result<String> {
    let mut folders = Vec::new();
    for folder in search_path.split(|byte| *byte == b':') {
        let start = if names::is_absolute(folder) {
            Vec::new()
        } else {
            working_folder::ask()?
        };
        folders.push(text(&names::joined(&start, folder), "a PATH")?);
    }
    Ok(folders.join(":"))
}

/// The name under which the host will find the program that the script means.
fn program_for(
    name: &str,
    folder: Option<&[u8]>,
    before: &Variables,
    after: &Variables,
) -> Result<String> {
    if name.contains('/') {
        return match folder {
            Some(folder) => text(&names::joined(folder, name.as_bytes()), "a folder"),
            None => Ok(name.into()),
        };
    }
    match after.get(&b"PATH"[..]) {
        Some(path) if before.get(&b"PATH"[..]) != Some(path) => Ok(processes::find_program(
            name,
            Some(&absolute_search_path(path)?),
        )?),
        _ => Ok(name.into()),
    }
}

pub fn command_for(words: &[Vec<u8>]) -> Result<Command> {
    let mut argv = Vec::new();
    for word in words {
        argv.push(text(word, "an argument")?);
    }
    let name = argv.first().cloned().ok_or(libc::ENOENT)?;
    let before = variables::granted();
    let after = variables::current();
    let folder = working_folder::if_moved()?;
    argv[0] = program_for(&name, folder.as_deref(), &before, &after)?;

    let command = Command::new(&argv);
    if argv[0] != name {
        command.set_name(&name);
    }
    if let Some(folder) = folder {
        command.set_folder(&text(&folder, "a folder")?);
    }
    // What the script cannot see, such as `PATH` with no grant, is passed on as it is to any program.
    for (name, value) in variables::changes(&before, &after) {
        let name = text(name, "a variable")?;
        match value {
            Some(value) => command.set_env(&name, &text(value, "a variable")?),
            None => command.unset_env(&name),
        }
    }
    if !old_replay::is_on() {
        command.fall_back_on_shell();
    }
    command.leave_running();
    Ok(command)
}
