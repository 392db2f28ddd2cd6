//! Runs commands in an interpreter and returns just their output.
//!
//! A shell or Python is sent one statement of printable ASCII that prints a marker, runs the
//! command and prints another. Its prompt, echo and line editor then do not matter, so this also
//! works over ssh. Other interpreters are followed prompt by prompt.

use std::fmt::Write;
use std::rc::Rc;

use crate::conversation::Conversation;
use crate::error::{Error, ErrorKind, Result};
use crate::host::Host;
use crate::matched::Match;
use crate::rules::{Compiler, Rules};
use crate::search::Prefer;
use crate::wait::{Step, Timeout, Wait};

/// Typed lines stay well under a terminal's canonical limit.
const PIECE: usize = 400;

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reply {
    pub output: String,
    pub status: Option<u8>,
}

enum Dialect {
    Shell,
    Python,
    Prompts {
        prompt: String,
        continuation: Option<String>,
        /// Completes a statement that was left open.
        terminator: &'static str,
    },
}

/// `wit/engine.wit` documents each method.
pub struct Repl<H: Host> {
    conversation: Conversation<H>,
    compiler: Rc<Compiler>,
    dialect: Dialect,
    /// Numbers the markers, so that a command that timed out cannot answer for the next.
    commands: u64,
    last_status: u8,
    /// A prompt is still to come from a command that timed out.
    owes_prompt: bool,
}

impl<H: Host> Repl<H> {
    pub fn open(conversation: &Conversation<H>, compiler: Rc<Compiler>, dialect: Option<&str>) -> Result<Self> {
        let name = dialect.map_or_else(|| conversation.state().info.name.clone(), String::from);
        let program = name.rsplit('/').next().unwrap_or_default();
        match program.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.') {
            "sh" | "bash" | "dash" | "ash" | "ksh" | "zsh" => Self::new(conversation, compiler, Dialect::Shell),
            "python" => Self::new(conversation, compiler, Dialect::Python),
            "sqlite" => {
                let (prompt, continuation) = ("[sql>]".into(), Some("[sql+]".into()));
                let repl =
                    Self::new(conversation, compiler, Dialect::Prompts { prompt, continuation, terminator: ";" })?;
                // Octal escapes keep the prompts out of the echo of this line.
                conversation.send_line(br#".prompt "\133sql>]" "\133sql+]""#)?;
                repl.await_prompt(&mut repl.prompts(Timeout::Usual)?)?;
                Ok(repl)
            }
            _ => Err(Error::invalid(
                "unknown-dialect",
                format!(
                    "{name:?} is no known REPL: name a dialect (sh, bash, python3 or sqlite3), or give its prompts"
                ),
            )),
        }
    }

    pub fn with_prompts(
        conversation: &Conversation<H>,
        compiler: Rc<Compiler>,
        prompt: String,
        continuation: Option<String>,
    ) -> Result<Self> {
        let repl = Self::new(conversation, compiler, Dialect::Prompts { prompt, continuation, terminator: "" })?;
        repl.await_prompt(&mut repl.prompts(Timeout::Usual)?)?;
        Ok(repl)
    }

    fn new(conversation: &Conversation<H>, compiler: Rc<Compiler>, dialect: Dialect) -> Result<Self> {
        if conversation.state().stream.is_none() {
            return Err(Error::invalid("needs-stream", "a REPL needs a stream, not the script's own source"));
        }
        conversation.set_view("text")?;
        Ok(Self {
            conversation: conversation.clone(),
            compiler,
            dialect,
            commands: 0,
            last_status: 0,
            owes_prompt: false,
        })
    }

    pub fn run(&mut self, command: &str, timeout: Timeout) -> Result<Reply> {
        self.commands += 1;
        let statement = match &self.dialect {
            Dialect::Shell => self.shell_statement(command),
            Dialect::Python => self.python_statement(command),
            Dialect::Prompts { terminator, .. } => return self.run_by_prompts(command, terminator, timeout),
        };
        for line in statement.lines() {
            self.conversation.send_line(line.as_bytes())?;
        }
        let (begin, end) = (format!("[parley:begin {}]\n", self.commands), format!("[parley:end {}]", self.commands));
        let mut markers = self.wait_for(&[&begin, &end], timeout)?;
        next_match(&mut markers)?;
        let output = output_of(&next_match(&mut markers)?)?;
        let rest_of_line = next_match(&mut self.wait_for(&["\n"], Timeout::Usual)?)?.before;
        let status = String::from_utf8_lossy(&rest_of_line).parse().ok();
        self.last_status = status.unwrap_or(0);
        Ok(Reply { output, status })
    }

    fn shell_statement(&self, command: &str) -> String {
        let escape = |text: &mut String, byte: u8| match byte {
            b' '..=b'~' if !matches!(byte, b'\'' | b'\\' | b'!') => text.push(char::from(byte)),
            _ => _ = write!(text, "\\0{byte:03o}"),
        };
        let quote = |piece: &[u8]| {
            let mut text = String::new();
            piece.iter().for_each(|&byte| escape(&mut text, byte));
            format!("'{text}'")
        };
        let pieces: Vec<String> = command.as_bytes().chunks(PIECE).map(quote).collect();
        let (number, pieces) = (self.commands, pieces.join(" \\\n"));
        // The subshell restores `$?`, and `command` keeps a syntax error from ending the line.
        let restore = if self.last_status == 0 { String::new() } else { format!("(exit {}); ", self.last_status) };
        format!(
            " _parley=$(printf %b {pieces}); printf '[parley:%s {number}]\\n' begin; {restore}command eval \"$_parley\"; \
             printf '[parley:%s {number}]%s\\n' end \"$?\""
        )
    }

    fn python_statement(&self, command: &str) -> String {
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
        format!(
            "exec({}, dict(number={}, scope=globals(), source={}))",
            literal(PYTHON_RUNNER),
            self.commands,
            literal(command)
        )
    }

    fn run_by_prompts(&mut self, command: &str, terminator: &str, timeout: Timeout) -> Result<Reply> {
        let mut prompts = self.prompts(timeout)?;
        if std::mem::replace(&mut self.owes_prompt, true) {
            self.await_prompt(&mut prompts)?;
        }
        let (mut output, mut open) = (String::new(), false);
        for line in command.lines() {
            open = self.enter(line, &mut prompts, &mut output)?;
        }
        if open && self.enter(terminator, &mut prompts, &mut output)? {
            self.owes_prompt = false;
            return Err(Error::invalid(
                "incomplete-command",
                "the command is incomplete: the interpreter is asking for more",
            ));
        }
        self.owes_prompt = false;
        Ok(Reply { output, status: None })
    }

    /// Types a line and collects its output. True if the interpreter then asks for more.
    fn enter(&self, line: &str, prompts: &mut Wait<H>, output: &mut String) -> Result<bool> {
        // Ctrl-V makes a line editor take a tab as text.
        self.conversation.send_line(line.replace('\t', "\x16\t").as_bytes())?;
        // The echo may hold a redrawn prompt.
        next_match(&mut self.wait_for(&["\n"], Timeout::Usual)?)?;
        let prompt = next_match(prompts)?;
        output.push_str(&output_of(&prompt)?);
        Ok(prompt.rule > 0)
    }

    fn await_prompt(&self, prompts: &mut Wait<H>) -> Result<()> {
        next_match(prompts).map(drop)
    }

    fn prompts(&self, timeout: Timeout) -> Result<Wait<H>> {
        let Dialect::Prompts { prompt, continuation, .. } = &self.dialect else { return self.wait_for(&[], timeout) };
        let prompts: Vec<&str> =
            [Some(prompt), continuation.as_ref()].into_iter().flatten().map(String::as_str).collect();
        self.wait_for(&prompts, timeout)
    }

    fn wait_for(&self, literals: &[&str], timeout: Timeout) -> Result<Wait<H>> {
        let mut rules = Rules::new(self.compiler.clone());
        rules.set_prefer(Prefer::Leftmost);
        rules.set_lines(false);
        literals.iter().try_for_each(|literal| rules.add_literal(literal.as_bytes()))?;
        let mut wait = Wait::new(self.conversation.state().host.clone());
        wait.add(&self.conversation, &rules)?;
        wait.ignore_news();
        wait.start(timeout);
        Ok(wait)
    }
}

fn next_match<H: Host>(wait: &mut Wait<H>) -> Result<Match> {
    loop {
        if let Step::Matched(matched) = wait.advance()? {
            return Ok(matched);
        }
    }
}

fn output_of(matched: &Match) -> Result<String> {
    if matched.dropped > 0 {
        let message = format!("the command's output is {} bytes more than the buffer holds", matched.dropped);
        return Err(Error::new(ErrorKind::Failed, "buffer-overflow", message));
    }
    Ok(String::from_utf8_lossy(&matched.before).into_owned())
}
