//! Runs a dialogue that has been checked.

use std::collections::BTreeMap;
use std::io::Write;
use std::time::Duration;

use parley::__private::parley::core::invocation;
use parley::{Cause, Command, Conversation, Error, Flow, Match, Place, Result, Rules, Timeout};

use crate::format::*;

const USUAL_SECONDS: i32 = 30;
const SHOWN_BYTES: usize = 1000;
const SHOWN_LINES: usize = 10;

/// What a run or a call fills the text in with.
pub struct Inputs {
    pub arguments: Vec<String>,
    /// The keys of a call's argument. `arg1` among them comes before the first of `arguments`.
    pub names: BTreeMap<String, String>,
}

pub struct Outcome {
    pub status: u8,
    /// Each named group of a rule that matched, as it last matched.
    pub groups: BTreeMap<String, Vec<u8>>,
    /// The last thing that was done.
    pub at: Offset,
}

struct State<'a> {
    inputs: &'a Inputs,
    stream: Option<Conversation>,
    last: Option<Match>,
    names: BTreeMap<String, Vec<u8>>,
    /// There has been a sleep since the last match, so output may be unread.
    has_slept: bool,
    /// As it was last set. Not every engine has the option, so it is left alone unless it is used.
    send_delay: Duration,
    /// What is being done, for an error's location.
    at: Offset,
    locate: &'a dyn Fn(Offset) -> String,
    is_recording: bool,
}

/// The status, if an action has ended the script.
type Ending = Option<u8>;

pub fn dialogue(
    dialogue: &Dialogue,
    inputs: &Inputs,
    locate: &dyn Fn(Offset) -> String,
) -> Result<Outcome> {
    let mut state = State {
        inputs,
        stream: None,
        last: None,
        names: BTreeMap::new(),
        has_slept: false,
        send_delay: Duration::ZERO,
        at: 0,
        locate,
        is_recording: invocation::is_recording(),
    };
    let status = state.all_steps(dialogue);
    // A plugin's next call has the same conversation.
    if let Some(stream) = &state.stream
        && !state.send_delay.is_zero()
    {
        stream.set_send_delay(Duration::ZERO)?;
    }
    Ok(Outcome {
        status: status?,
        groups: state.names,
        at: state.at,
    })
}

impl State<'_> {
    fn all_steps(&mut self, dialogue: &Dialogue) -> Result<u8> {
        self.open(dialogue)
            .map_err(|error| error.at((self.locate)(self.at)))?;
        for (number, step) in (1..).zip(&dialogue.steps) {
            match self.step(dialogue, step) {
                Ok(None) => {}
                Ok(Some(status)) => return Ok(status),
                Err(error) => {
                    return Err(error.at(format!("{}: step {number}", (self.locate)(self.at))));
                }
            }
        }
        Ok(0)
    }

    fn go_to(&mut self, at: Offset) {
        self.at = at;
        if self.is_recording {
            invocation::note_line(&(self.locate)(at));
        }
    }

    fn open(&mut self, dialogue: &Dialogue) -> Result<()> {
        let stream = match &dialogue.spawn {
            Some((at, argv)) if !parley::has_given() => {
                self.go_to(*at);
                let argv = argv
                    .iter()
                    .map(|arg| Ok(String::from_utf8_lossy(&self.expand(arg)?).into_owned()));
                let (columns, rows) = dialogue.size.unwrap_or((80, 24));
                Command::new(argv.collect::<Result<Vec<_>>>()?)
                    .size(columns, rows)
                    .spawn()?
            }
            // Printing and sleeping need no stream.
            None if !parley::has_given() && !dialogue.steps.iter().any(needs_stream) => {
                return Ok(());
            }
            _ => dialogue
                .size
                .map_or_else(parley::given, |(columns, rows)| {
                    parley::given_with_size(columns, rows)
                })?,
        };
        configure(&stream, dialogue)?;
        self.stream = Some(stream);
        Ok(())
    }

    fn stream(&self) -> Result<Conversation> {
        self.stream.clone().map_or_else(parley::given, Ok)
    }

    fn step(&mut self, dialogue: &Dialogue, step: &Step) -> Result<Ending> {
        self.go_to(step.at);
        // It bounds the step's sends too.
        let timeouts = [step.options.timeout, dialogue.options.timeout];
        let timeout = timeouts
            .into_iter()
            .find(|timeout| *timeout != Timeout::Usual)
            .unwrap_or(USUAL_SECONDS.into());
        if let Some(stream) = &self.stream {
            stream.set_timeout(timeout);
            stream.set_typing_delay(
                step.options
                    .typing_delay
                    .or(dialogue.options.typing_delay)
                    .unwrap_or_default(),
            );
            let send_delay = step
                .options
                .send_delay
                .or(dialogue.options.send_delay)
                .unwrap_or_default();
            if std::mem::replace(&mut self.send_delay, send_delay) != send_delay {
                stream.set_send_delay(send_delay)?;
            }
        }
        if step.rules.is_empty() {
            return self.act(&step.actions);
        }
        let mut rules = Rules::new();
        for rule in dialogue.always.iter().chain(&step.rules) {
            rules.push(&rule.pattern, |state: &mut State, found| {
                let flow = state.fire(rule, found)?;
                state.go_to(step.at);
                Ok(flow)
            });
        }
        if let Some(prefer) = step.options.prefer {
            rules = rules.prefer(prefer);
        }
        if let Some(quiet) = step.options.settle {
            rules = rules.settle(quiet);
        }
        if let Some(on) = step.options.lines {
            rules = rules.lines(on);
        }
        match self.stream()?.parley_with(self, timeout, rules)? {
            None => self.act(&step.actions),
            ending => Ok(ending),
        }
    }

    fn fire(&mut self, rule: &Rule, found: &Match) -> Result<Flow<Ending>> {
        for (name, text) in found.groups() {
            match (name, text) {
                (Some(name), Some(text)) => _ = self.names.insert(name.into(), text.raw().into()),
                (Some(name), None) => _ = self.names.entry(name.into()).or_default(),
                _ => {}
            }
        }
        self.last = Some(found.clone());
        self.has_slept = false;
        Ok(match (self.act(&rule.actions)?, rule.then) {
            (None, Then::Continue) => Flow::Continue,
            (None, Then::ResetTimeout) => Flow::ResetTimeout,
            (None, Then::Remove) => {
                found.remove();
                Flow::Continue
            }
            (ending, _) => Flow::Done(ending),
        })
    }

    fn act(&mut self, actions: &Actions) -> Result<Ending> {
        for (at, action) in actions {
            self.go_to(*at);
            match action {
                Action::Send(text) => self.stream()?.send(self.expand(text)?)?,
                Action::SendLine(text) => self.stream()?.send_line(self.expand(text)?)?,
                Action::SendSecret(name, true) => self.stream()?.send_secret(name)?,
                Action::SendSecret(name, false) => {
                    self.stream()?.send_secret_without_enter(name)?
                }
                Action::SendEof => self.stream()?.send_eof()?,
                Action::SendBreak => self.stream()?.send_break()?,
                Action::Dtr(on) => self.stream()?.set_dtr(*on)?,
                Action::Rts(on) => self.stream()?.set_rts(*on)?,
                Action::Keys(names) => self.current_stream()?.send_keys(names)?,
                Action::Paste(text) => self
                    .current_stream()?
                    .paste(&String::from_utf8_lossy(&self.expand(text)?))?,
                Action::Click(at, button) => self
                    .current_stream()?
                    .click_button(self.place(at)?, button)?,
                Action::Drag(start, end) => self
                    .current_stream()?
                    .drag(self.place(start)?, self.place(end)?)?,
                Action::Scroll(at, notches) => {
                    self.current_stream()?.scroll(*notches, self.place(at)?)?
                }
                Action::Snapshot(name, blank) => self
                    .stream()?
                    .snapshot(name, &blank.iter().map(String::as_str).collect::<Vec<_>>())?,
                Action::Print(text) => {
                    std::io::stdout().write_all(&[&self.expand(text)?[..], b"\n"].concat())?
                }
                Action::Signal(name) => self.stream()?.kill(name)?,
                Action::Resize(columns, rows) => self.stream()?.resize(*columns, *rows)?,
                Action::Clear => _ = self.current_stream()?.clear_buffer(),
                Action::Sleep(duration) => {
                    std::thread::sleep(*duration);
                    self.has_slept = true;
                }
                Action::Interact => self.stream()?.interact()?,
                Action::Status(wanted) => self.check_status(*wanted)?,
                Action::Fail(why) => {
                    return Err(self.failure(&String::from_utf8_lossy(&self.expand(why)?)));
                }
                Action::Exit(status) => return Ok(Some(*status)),
            }
        }
        Ok(None)
    }

    fn place(&self, target: &Target) -> Result<Place> {
        Ok(match target {
            Target::Text(text) => (&*String::from_utf8_lossy(&self.expand(text)?)).into(),
            &Target::Cell(row, column) => (row, column).into(),
            Target::Cursor => Place::CURSOR,
        })
    }

    fn check_status(&self, wanted: u8) -> Result<()> {
        // Beside `any`, another rule may have ended the wait while the program runs on.
        if !self
            .last
            .as_ref()
            .is_some_and(|last| matches!(last.cause(), Cause::Exit | Cause::Eof))
        {
            return Ok(());
        }
        match self.status()? {
            status if status == wanted => Ok(()),
            status => Err(self.failure(&format!(
                "{} exited with status {status}, not {wanted}",
                self.stream()?.name()
            ))),
        }
    }

    /// The stream, having read what arrived during any sleep since the last wait.
    fn current_stream(&self) -> Result<Conversation> {
        let stream = self.stream()?;
        if self.has_slept {
            stream.catch_up()?;
        }
        Ok(stream)
    }

    /// The script's own failure, with the output that led to it.
    fn failure(&self, why: &str) -> Error {
        let mut seen = Vec::new();
        // A timeout's `before` is still in the buffer.
        if let Some(last) = self
            .last
            .as_ref()
            .filter(|last| matches!(last.cause(), Cause::Text | Cause::Eof | Cause::Exit))
        {
            seen = [last.before().raw(), last.text().raw(), last.after().raw()].concat();
        }
        seen.extend(
            self.stream
                .iter()
                .flat_map(|stream| stream.buffer().raw().to_vec()),
        );
        let seen = String::from_utf8_lossy(&seen[seen.len().saturating_sub(SHOWN_BYTES)..]);
        let lines: Vec<_> = seen.lines().map(|line| format!("\n    | {line}")).collect();
        let title = if lines.is_empty() {
            ""
        } else {
            "\n  last output:"
        };
        Error::failed(format!(
            "{why}{title}{}",
            lines[lines.len().saturating_sub(SHOWN_LINES)..].concat()
        ))
    }

    fn expand(&self, template: &Template) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        for piece in &template.0 {
            match piece {
                Piece::Text(literal) => text.extend(literal.as_bytes()),
                Piece::Argument(number) => {
                    let named = self.inputs.names.get(&format!("arg{number}"));
                    if let Some(argument) = named.or(self.inputs.arguments.get(number - 1)) {
                        text.extend(argument.bytes());
                    }
                }
                Piece::Group(number) => {
                    text.extend(self.last.iter().flat_map(|last| last[*number].raw()))
                }
                Piece::Name(name) => text.extend(self.value(name)?),
            }
        }
        Ok(text)
    }

    fn value(&self, name: &str) -> Result<Vec<u8>> {
        let group = self.names.get(name).map(Vec::as_slice);
        let input = self.inputs.names.get(name).map(String::as_bytes);
        match (group.or(input), name, &self.last) {
            (Some(text), ..) => Ok(text.into()),
            (_, "before", Some(last)) if last.dropped() > 0 => Err(Error::failed(format!(
                "{{{{before}}}} lost its first {} bytes to the buffer limit; raise `buffer`",
                last.dropped()
            ))),
            (_, "before", Some(last)) => Ok(last.before().raw().into()),
            (_, "screen", _) => Ok(self.current_stream()?.screen()?.text.into()),
            (_, "title", _) => Ok(self.current_stream()?.display()?.title.into()),
            (_, "status", _) => self.status().map(|status| status.to_string().into()),
            _ => Err(Error::failed(format!(
                "{{{{{name}}}}} has no value: the rule with that group has not matched"
            ))),
        }
    }

    fn status(&self) -> Result<u8> {
        let stream = self.stream()?;
        let last = self.last.as_ref();
        let mut status = last.and_then(Match::status).or_else(|| stream.status());
        // A program closes its terminal a moment before its status is known.
        if status.is_none() && last.is_some_and(|last| last.cause() == Cause::Eof) {
            status = stream
                .try_expect(1, parley::EXIT)?
                .and_then(|exit| exit.status());
        }
        status.map(|status| status.code()).ok_or_else(|| {
            Error::failed("{{status}} has no value, as no program has exited; wait with `on = \"exit\"` first")
        })
    }
}

/// Sets the options that hold for the whole dialogue.
fn configure(stream: &Conversation, dialogue: &Dialogue) -> Result<()> {
    if let Some(prefer) = dialogue.options.prefer {
        stream.set_prefer(prefer);
    }
    if let Some(quiet) = dialogue.options.settle {
        stream.set_settle(quiet);
    }
    if let Some(on) = dialogue.options.lines {
        stream.set_lines(on);
    }
    if let Some(bytes) = dialogue.buffer {
        stream.set_buffer_limit(bytes)?;
    }
    if let Some(bytes) = dialogue.max_read {
        stream.set_max_read(bytes)?;
    }
    if let Some(label) = &dialogue.encoding {
        stream.set_encoding(label)?;
    }
    if let Some(ending) = dialogue.line_ending {
        stream.set_line_ending(ending)?;
    }
    if let Some(key) = &dialogue.escape_key {
        stream.set_escape_key(key.as_deref())?;
    }
    let Some(view) = dialogue.view else {
        return Ok(());
    };
    stream.set_view(view)?;
    // A program on a terminal was started with its size. Any other stream gets it now.
    if let Some((columns, rows)) = dialogue.size
        && (!stream.is_terminal() || stream.pid().is_none())
    {
        stream.resize(columns, rows)?;
    }
    Ok(())
}

fn needs_stream(step: &Step) -> bool {
    let is_local = |action: &Action| {
        matches!(
            action,
            Action::Print(_) | Action::Sleep(_) | Action::Fail(_) | Action::Exit(_)
        )
    };
    !step.rules.is_empty() || !step.actions.iter().all(|(_, action)| is_local(action))
}
