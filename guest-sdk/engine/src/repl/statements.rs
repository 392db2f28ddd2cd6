//! What is typed to a shell or to Python: one statement of printable ASCII that prints a marker, runs
//! the command and prints another. The prompt, the echo and the line editor then do not matter.
//!
//! A recording holds these bytes, so any change to them needs a new revision.

/// Typed lines stay under a terminal's canonical limit, and under the 1 KiB of BusyBox's line editor.
const PIECE: usize = 400;

/// Output is for the script, so nothing should wait for a key between pages of it. `man` draws bold with
/// backspaces, which its pager must take out.
const SHELL_SETUP: &str = r#" :; export PAGER=cat GIT_PAGER=cat SYSTEMD_PAGER=cat MANPAGER="sed s/.$(printf '\010')//g"; _parley_cat() { command "$@" | cat; }; alias less='_parley_cat less' more='_parley_cat more'"#;
const PYTHON_SETUP: &str = r#"if "help" in source:
    import pydoc
    pydoc.pager = lambda text, *_, **__: print(pydoc.plain(text))
"#;

/// Runs each top-level statement as the interactive interpreter would.
const PYTHON_RUNNER: &str = r#"import ast, sys, traceback
print("[parley", "begin %d]" % number, sep=":", flush=True)
try:
    for node in ast.parse(source, "<stdin>").body:
        exec(compile(ast.Interactive([node]), "<stdin>", "single"), scope)
except SystemExit:
    raise
except BaseException as error:
    sys.stdout.flush()
    frames = None if isinstance(error, SyntaxError) else error.__traceback__.tb_next
    traceback.print_exception(type(error), error, frames)
print("[parley", "end %d]" % number, sep=":", flush=True)
"#;

pub(super) fn begin_marker(number: u64) -> String {
    format!("[parley:begin {number}]\n")
}

/// A shell follows it with the status, and both dialects with a newline.
pub(super) fn end_marker(number: u64) -> String {
    format!("[parley:end {number}]")
}

pub(super) fn shell(command: &str, number: u64, last_status: u8, revision: u32) -> String {
    let escape = |byte: &u8| match byte {
        b' '..=b'~' if !matches!(byte, b'\'' | b'\\' | b'!') => char::from(*byte).to_string(),
        _ => format!("\\0{byte:03o}"),
    };
    // An escaped byte takes five characters.
    let pieces = command
        .as_bytes()
        .chunks(if revision == 0 { PIECE } else { PIECE / 3 });
    let pieces: Vec<String> = pieces
        .map(|piece| format!("'{}'", piece.iter().map(escape).collect::<String>()))
        .collect();
    let pieces = pieces.join(" \\\n");
    let setup = if revision > 0 && number == 1 {
        format!("{SHELL_SETUP}\n")
    } else {
        String::new()
    };
    // The subshell restores `$?`. `command` keeps a syntax error from ending the line, but zsh needs no
    // such help and would look for a program named `eval`.
    let restore = if last_status == 0 {
        String::new()
    } else {
        format!("(exit {last_status}); ")
    };
    if revision == 0 {
        return format!(
            " _parley=$(printf %b {pieces}); printf '[parley:%s {number}]\\n' begin; \
             {restore}command eval \"$_parley\"; printf '[parley:%s {number}]%s\\n' end \"$?\""
        );
    }
    // Stray input joins the `:`, and so cannot spoil the assignment. Quotes keep words from zsh's
    // spelling correction and global aliases.
    format!(
        "{setup} :; _parley=$(printf '%b' {pieces}); _parley_run=command; [ -z \"${{ZSH_VERSION-}}\" ] || _parley_run=builtin; \
         printf '[parley:%s {number}]\\n' 'begin'; {restore}$_parley_run 'eval' \"$_parley\"; \
         printf '[parley:%s {number}]%s\\n' 'end' \"$?\""
    )
}

pub(super) fn python(command: &str, number: u64, revision: u32) -> String {
    let literal = |text: &str| {
        let escape = |c: char| match c {
            '\n' => "\\n".into(),
            ' '..='~' if c != '\'' && c != '\\' => c.to_string(),
            _ => format!("\\U{:08x}", u32::from(c)),
        };
        let chars: Vec<String> = text.chars().map(escape).collect();
        let pieces: Vec<String> = chars.chunks(PIECE / 2).map(<[String]>::concat).collect();
        format!("'{}'", pieces.join("'\n'"))
    };
    let runner = literal(&[if revision == 0 { "" } else { PYTHON_SETUP }, PYTHON_RUNNER].concat());
    format!(
        "exec({runner}, dict(number={number}, scope=globals(), source={}))",
        literal(command)
    )
}
