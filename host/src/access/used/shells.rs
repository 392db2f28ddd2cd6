//! Grants that amount to a shell: with one, a script can run any command as the user.
//!
//! The lists name well-known cases. A grant that is not on them may still be one.

use std::path::{Path, PathBuf};

/// Names are compared without a version at the end, so `python` stands for `python3.12` too.
const PROGRAMS: [(&str, &str); 5] = [
    (
        "runs any command",
        "ash bash busybox csh dash fish ksh login mksh pwsh script sh su sudo doas tcsh zsh screen tmux",
    ),
    (
        "runs any code",
        "awk bun deno expect gawk gdb irb lua mawk node nodejs perl php python ruby sed tclsh wish",
    ),
    (
        "starts any program that its arguments name",
        "chroot docker env find flock git kubectl make nice nohup npm parley pip podman rsync scp setsid ssh \
         sshpass stdbuf strace tar time timeout watch xargs",
    ),
    (
        "has a shell escape",
        "ed emacs ex ftp less lftp man more mysql nano nvim psql sftp sqlite telnet vi view vim",
    ),
    ("schedules any command", "at crontab systemd-run"),
];

/// These choose what code a program runs.
const VARIABLES: &str = "BASH_ENV EDITOR ENV GIT_SSH GIT_SSH_COMMAND HOME LD_AUDIT LD_LIBRARY_PATH LD_PRELOAD \
                         LESSOPEN NODE_OPTIONS PAGER PATH PERL5LIB PERL5OPT PROMPT_COMMAND PYTHONPATH \
                         PYTHONSTARTUP RUBYOPT SHELL SSH_ASKPASS VISUAL";

/// What is written here is run later. A relative path is in the home folder.
const RUN_LATER: &str =
    ".bash_profile .bashrc .config .gitconfig .profile .ssh .zshrc /etc /var/spool/cron";

/// Why starting this program amounts to a shell.
pub(crate) fn of_program(name: &str) -> Option<&'static str> {
    let bare = name.rsplit('/').next()?;
    let unversioned = bare.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let (why, _) = PROGRAMS
        .iter()
        .find(|(_, names)| has_word(names, unversioned))?;
    Some(why)
}

/// Why setting this variable for a program amounts to a shell.
pub(crate) fn of_variable(name: &str) -> Option<&'static str> {
    has_word(VARIABLES, name).then_some("chooses what code a program runs")
}

pub(crate) fn of_address(address: &str) -> Option<&'static str> {
    let is_daemon = address.ends_with("/docker.sock") || address.ends_with("/podman.sock");
    is_daemon.then_some("starts any container")
}

/// Why writing this path amounts to a shell. `modules` are the folders that the script imports from.
pub(crate) fn of_write(
    path: &Path,
    home: Option<&Path>,
    modules: &[PathBuf],
) -> Option<&'static str> {
    let overlaps = |other: &Path| other.starts_with(path) || path.starts_with(other);
    let home = home.unwrap_or(Path::new("/"));
    if RUN_LATER.split(' ').any(|own| overlaps(&home.join(own))) || path.join(".git").is_dir() {
        return Some("covers files that other programs run");
    }
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    if std::env::split_paths(&search_path).any(|folder| folder.is_absolute() && overlaps(&folder)) {
        return Some("covers a folder on PATH");
    }
    if modules.iter().any(|folder| folder.starts_with(path)) {
        return Some("covers modules, which a later run imports");
    }
    None
}

fn has_word(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|own| own == word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_is_known_by_its_bare_name() {
        assert_eq!(of_program("/usr/bin/python3.12"), Some("runs any code"));
        assert_eq!(of_program("sqlite3"), Some("has a shell escape"));
        assert_eq!(of_program("./shelf"), None);
    }

    #[test]
    fn a_write_grant_counts_if_it_holds_or_is_in_something_that_is_run() {
        let home = Some(Path::new("/no/home"));
        assert!(of_write(Path::new("/no"), home, &[]).is_some());
        assert!(of_write(Path::new("/no/home/.ssh/config"), home, &[]).is_some());
        assert_eq!(of_write(Path::new("/no/home/reports"), home, &[]), None);
    }
}
