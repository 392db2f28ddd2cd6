//! One send rule, and the things that a rule can allow.

use std::fmt;
use std::time::Duration;

use regex::bytes::Regex;

use super::keys::Key;
use crate::access::text_pattern::{TextPattern, compile_between, quote, quote_regex};
use crate::base::error::Error;

/// Where the host cannot see that a program is reading, a prompt counts after this much silence.
pub(crate) const USUAL_QUIET: Duration = Duration::from_millis(250);

pub(crate) const SHELL_METACHARACTERS: &str = ";&|$`<>()";
/// A longer list is written with one entry to a line.
const MAX_LIST_WIDTH: usize = 80;

/// What a script can do to a program, other than type. These are a rule's `controls`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Eof,
    Break,
    /// By its full name, such as `SIGINT`.
    Signal(String),
    Resize,
    Echo,
    /// Any other setting of a terminal, a serial line or a socket.
    Modes,
    /// Giving a program input that the host does not see: a file, or another program's output.
    Redirect,
}

const ACTIONS: [(&str, Action); 6] = [
    ("eof", Action::Eof),
    ("break", Action::Break),
    ("resize", Action::Resize),
    ("echo", Action::Echo),
    ("modes", Action::Modes),
    ("redirect", Action::Redirect),
];

impl Action {
    fn named(name: &str) -> Result<Self, Error> {
        if let Some((_, action)) = ACTIONS.iter().find(|(own, _)| *own == name) {
            return Ok(action.clone());
        }
        let is_name = |rest: &str| !rest.is_empty() && !rest.contains(char::is_lowercase);
        if name.strip_prefix("SIG").is_some_and(is_name) {
            return Ok(Self::Signal(name.into()));
        }
        Err(Error::Invalid(format!(
            "unknown control {name:?}: write {}, or a signal such as SIGINT",
            ACTIONS.map(|(name, _)| name).join(", ")
        )))
    }

    pub fn name(&self) -> &str {
        if let Self::Signal(name) = self {
            return name;
        }
        let listed = ACTIONS.iter().find(|(_, action)| action == self);
        listed.map_or("", |(name, _)| name)
    }
}

/// One thing that is judged whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Line {
        /// Without its ending. It holds no control character.
        text: Vec<u8>,
        /// The secret whose value this is, if the script has spelled one out.
        spells: Option<String>,
    },
    Key(Vec<u8>),
    /// By its name.
    Secret(String),
    Action(Action),
}

/// What a script may send at one prompt. `docs/send-rules.md` has the details.
///
/// ```
/// use parley_host::{Grants, SendRule, TextPattern};
///
/// let commands = SendRule::at("^edge#")?.line("show run").line(TextPattern::regex(r"show port \d+")?);
/// let pager = SendRule::at(" --More-- ")?.key("space")?;
/// let grants = Grants::default().allow_send(commands).allow_send(pager);
/// # Ok::<(), parley_host::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SendRule {
    pub(super) prompt: String,
    /// `prompt`, anchored at the end. None if `prompt` is empty.
    prompt_regex: Option<Regex>,
    /// Empty for any stream.
    pub(super) to: Vec<TextPattern>,
    pub(super) lines: Vec<TextPattern>,
    pub(super) keys: Vec<Key>,
    pub(super) secret: Option<String>,
    pub(super) actions: Vec<Action>,
    pub(super) times: Option<u32>,
    pub(super) quiet: Duration,
    /// Only for a run that pins what it sends, and so is under no rules yet.
    pub(super) allows_anything: bool,
}

impl SendRule {
    /// A rule that allows nothing yet. `prompt` is a multi-line regex, which must match at the very
    /// end of the output. An empty one always matches.
    pub fn at(prompt: &str) -> Result<Self, Error> {
        let mut rule = Self::to_be_written(prompt.into());
        if !prompt.is_empty() {
            rule.prompt_regex = Some(compile_between("(?mR)", prompt, r"\z")?);
        }
        Ok(rule)
    }

    /// A rule to show to people, and not to enforce: its prompt is not compiled.
    pub(super) fn to_be_written(prompt: String) -> Self {
        Self {
            prompt,
            prompt_regex: None,
            to: Vec::new(),
            lines: Vec::new(),
            keys: Vec::new(),
            secret: None,
            actions: Vec::new(),
            times: None,
            quiet: USUAL_QUIET,
            allows_anything: false,
        }
    }

    /// Allows anything, wherever a stream has settled.
    pub(crate) fn for_pinning() -> Self {
        Self {
            allows_anything: true,
            ..Self::to_be_written(".*".into())
        }
    }

    /// Makes the rule one for this program, address or device, or for `given`. Each call adds another.
    pub fn to(mut self, stream: impl Into<TextPattern>) -> Self {
        self.to.push(stream.into());
        self
    }

    /// Allows a line.
    pub fn line(mut self, line: impl Into<TextPattern>) -> Self {
        self.lines.push(line.into());
        self
    }

    /// Allows a key such as `q`, `space` or `ctrl-c`, or with `mouse` any use of the mouse.
    pub fn key(mut self, name: &str) -> Result<Self, Error> {
        self.keys.push(Key::named(name).map_err(Error::Invalid)?);
        Ok(self)
    }

    /// Allows these bytes as if they were one key.
    pub fn raw_key(mut self, bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        let bytes = bytes.into();
        if bytes.is_empty() {
            return Err(Error::Invalid("a key cannot be empty".into()));
        }
        self.keys.push(Key::Raw(bytes));
        Ok(self)
    }

    /// Allows this secret, as a whole line.
    pub fn secret(mut self, name: impl Into<String>) -> Self {
        self.secret = Some(name.into());
        self
    }

    /// Allows `eof`, `break`, `resize`, `echo`, `modes`, `redirect`, or a signal such as `SIGINT`.
    pub fn control(mut self, name: &str) -> Result<Self, Error> {
        self.actions.push(Action::named(name)?);
        Ok(self)
    }

    /// Lets one run use the rule only this often.
    pub fn times(mut self, times: u32) -> Self {
        self.times = Some(times);
        self
    }

    /// How long the output must be quiet after the prompt, where the host cannot see that the program
    /// is reading. The default is 250 ms.
    pub fn quiet(mut self, quiet: Duration) -> Self {
        self.quiet = quiet;
        self
    }

    /// `echoes` says that a local terminal would show what is typed.
    pub(super) fn allows(&self, input: &Input, echoes: bool) -> bool {
        if self.allows_anything {
            return true;
        }
        let allows_secret = |name: &String| !echoes && self.secret.as_ref() == Some(name);
        match input {
            Input::Line { text, spells } => {
                self.allows_line(text) || spells.as_ref().is_some_and(allows_secret)
            }
            Input::Key(bytes) => self.allows_key(bytes),
            Input::Secret(name) => allows_secret(name),
            Input::Action(Action::Eof) if self.allows_key(b"\x04") => true,
            Input::Action(Action::Echo) if self.actions.contains(&Action::Modes) => true,
            Input::Action(action) => self.actions.contains(action),
        }
    }

    fn allows_line(&self, text: &[u8]) -> bool {
        // `ssh`, `cu` and their like take a `~` at the start of a line for themselves.
        let is_escape = text.starts_with(b"~");
        let fits = |line: &TextPattern| line.matches(text) && !(is_escape && line.is_regex());
        self.lines.iter().any(fits) || (text.is_empty() && self.allows_key(b"\r"))
    }

    fn allows_key(&self, bytes: &[u8]) -> bool {
        let is_whole = |key: &Key| key.length_at(bytes) == Some(bytes.len());
        self.keys.iter().any(is_whole)
    }

    pub(super) fn has_prompt(&self) -> bool {
        !self.prompt.is_empty()
    }

    /// Whether `text` ends with the prompt. In a prompt, `\n` also stands for a terminal's CR LF.
    pub(crate) fn is_prompt_at_end_of(&self, text: &[u8]) -> bool {
        let Some(regex) = &self.prompt_regex else {
            return true;
        };
        if regex.is_match(text) {
            return true;
        }
        if !self.prompt.contains('\n') && !self.prompt.contains(r"\n") {
            return false;
        }
        let mut without_returns = text.to_vec();
        without_returns.retain(|byte| *byte != b'\r');
        !text.ends_with(b"\r") && regex.is_match(&without_returns)
    }

    /// One for each regex that would allow any command on a Unix shell.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for line in &self.lines {
            let found = line.can_match_of(SHELL_METACHARACTERS);
            if !found.is_empty() {
                let found: Vec<String> = found.iter().map(char::to_string).collect();
                warnings.push(format!(
                    "the send rule for {line} at {} can match a shell's metacharacters ({}); if that prompt is \
                     a shell's, the rule allows any command",
                    quote_regex(&self.prompt),
                    found.join(" ")
                ));
            }
        }
        warnings
    }
}

/// As a policy writes it.
impl fmt::Display for SendRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "[[send]]")?;
        match &self.to[..] {
            [only] => writeln!(f, "to = {only}")?,
            several => write_list(f, "to", several)?,
        }
        writeln!(f, "prompt = {}", quote_regex(&self.prompt))?;
        write_list(f, "lines", &self.lines)?;
        write_list(f, "keys", &self.keys)?;
        if let Some(name) = &self.secret {
            writeln!(f, "secret = {}", quote(name))?;
        }
        let controls = self.actions.iter().map(|action| quote(action.name()));
        write_list(f, "controls", &controls.collect::<Vec<_>>())?;
        if let Some(times) = self.times {
            writeln!(f, "times = {times}")?;
        }
        if self.quiet != USUAL_QUIET {
            writeln!(f, "quiet = \"{}ms\"", self.quiet.as_millis())?;
        }
        Ok(())
    }
}

fn write_list(f: &mut fmt::Formatter<'_>, key: &str, list: &[impl fmt::Display]) -> fmt::Result {
    let entries: Vec<String> = list.iter().map(ToString::to_string).collect();
    let on_one_line = entries.join(", ");
    if entries.is_empty() {
        Ok(())
    } else if on_one_line.len() <= MAX_LIST_WIDTH {
        writeln!(f, "{key} = [{on_one_line}]")
    } else {
        writeln!(f, "{key} = [\n  {},\n]", entries.join(",\n  "))
    }
}
