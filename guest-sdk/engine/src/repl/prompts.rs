//! Follows an interpreter prompt by prompt.
//!
//! A reply can hold the prompt's text, so that text is only a candidate. It is the prompt once the
//! output has stopped there and the program is waiting for input. Where the host cannot tell that, a
//! longer silence stands in for it, and the next command checks that nothing came after all.

use std::collections::VecDeque;

use super::collector::{Collected, Collector};
use super::echo::{self, Echo, UnechoedLine};
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, InputState, MILLISECOND, Nanos};
use crate::matched::Match;

/// How long the output is silent before a candidate is judged, at first and at most.
const FIRST_CHECK: Nanos = MILLISECOND;
const SLOWEST_CHECK: Nanos = 100 * MILLISECOND;
/// The silence that stands in for knowing: for a prompt where one is expected, and for any other.
const SHORT_SILENCE: Nanos = 50 * MILLISECOND;
const LONG_SILENCE: Nanos = 500 * MILLISECOND;
/// An interpreter that is never blocked at its first prompt must read in a way that the host cannot see.
const NEVER_BLOCKS: Nanos = 1000 * MILLISECOND;

pub(super) struct Prompts {
    /// The prompt, and any continuation prompt.
    literals: Vec<String>,
    /// Completes a statement that was left open.
    terminator: &'static str,
    /// What the last prompt's line held ahead of it, such as a router's name.
    lead: Vec<u8>,
    has_prompted: bool,
    /// False once the interpreter has been at its prompt while the host called it busy.
    can_be_known: bool,
    /// Whether a line editor shows each key, and whether the interpreter draws a line that it was not seen to
    /// echo. Each is None until it has been learned.
    editor_echoes: Option<bool>,
    draws_echo: Option<bool>,
    /// Which literal the interpreter is waiting at. None if a prompt is still to come.
    at_prompt: Option<usize>,
    candidate: Option<Candidate>,
    command: Command,
}

#[derive(Default)]
struct Command {
    /// Those that are yet to be typed.
    lines: VecDeque<String>,
    /// Its first line has been typed.
    has_begun: bool,
    /// The terminator has been typed.
    is_terminated: bool,
    unechoed: Option<UnechoedLine>,
    /// Where the output may have a newline that is the end of an echo.
    echo_ends_at: Option<usize>,
    /// A prompt with the echo that did not come first. In the output, it shows that the last reply went on.
    late_echo: Option<String>,
    /// An earlier command was left incomplete.
    joins_earlier: bool,
}

struct Candidate {
    literal: usize,
    /// Where it is in the output.
    at: usize,
    /// How long the output has been silent, and the count of bytes received when that began.
    silence: Nanos,
    received: u64,
    /// How much more silence comes before it is judged again.
    interval: Nanos,
}

impl Candidate {
    /// Counts an interval that has passed with nothing read at its end.
    fn count_silence(&mut self, received: u64) {
        if received != self.received {
            self.received = received;
            self.silence = 0;
        }
        self.silence = self.silence.saturating_add(self.interval);
        self.interval = SLOWEST_CHECK.min(2 * self.interval);
    }
}

/// What surrounds a candidate.
struct Placement {
    /// What its line holds ahead of it.
    lead: Vec<u8>,
    /// It begins its line, or follows what the last prompt followed.
    is_usual: bool,
    /// No output follows it, beyond what a prompt's own line may hold.
    is_last: bool,
}

fn out_of_step(rest: &str) -> Error {
    let message = format!(
        "the last reply was cut short, as it paused after text like the prompt; it went on with {rest:?}"
    );
    Error::new(ErrorKind::Failed, "out-of-step", message)
}

impl Prompts {
    pub fn new(
        prompt: String,
        continuation: Option<String>,
        terminator: &'static str,
    ) -> Result<Self> {
        let literals: Vec<String> = [prompt].into_iter().chain(continuation).collect();
        if literals.iter().any(String::is_empty) {
            return Err(Error::invalid("empty-prompt", "a prompt needs some text"));
        }
        Ok(Self {
            literals,
            terminator,
            lead: Vec::new(),
            has_prompted: false,
            can_be_known: true,
            editor_echoes: None,
            draws_echo: None,
            at_prompt: None,
            candidate: None,
            command: Command::default(),
        })
    }

    pub fn start<H: Host>(&mut self, collector: &mut Collector<H>, command: &str) -> Result<()> {
        self.command = Command {
            lines: command.lines().map(String::from).collect(),
            ..Command::default()
        };
        if self.at_prompt.is_none() {
            // A command that timed out may have got as far as its prompt.
            if let Some(candidate) = &mut self.candidate {
                candidate.at = 0;
                collector
                    .output
                    .extend(self.literals[candidate.literal].bytes());
            }
            return self.await_prompt(collector);
        }
        collector.conversation.catch_up();
        let stray = String::from_utf8_lossy(&collector.conversation.clear()).into_owned();
        // A message that interrupts a prompt begins a new line, and may draw the prompt again.
        let ends_in_prompt = self.literals.iter().any(|prompt| {
            stray.trim_end().ends_with(prompt.trim_end()) && stray.trim() != prompt.trim()
        });
        if ends_in_prompt && !stray.starts_with('\n') {
            return Err(out_of_step(&stray));
        }
        Ok(())
    }

    /// Goes on until the command is done, or a standing rule fires.
    pub fn advance<H: Host>(&mut self, collector: &mut Collector<H>) -> Result<Option<Match>> {
        loop {
            let Some(literal) = self.at_prompt else {
                match self.read(collector)? {
                    None => continue,
                    standing => return Ok(standing),
                }
            };
            let is_open = literal > 0 && self.command.has_begun;
            let line = match self.command.lines.pop_front() {
                Some(line) => line,
                None if !is_open => {
                    self.check_in_step(&collector.output)?;
                    return Ok(None);
                }
                None if !std::mem::replace(&mut self.command.is_terminated, true) => {
                    self.terminator.into()
                }
                None => {
                    let what = if self.command.joins_earlier {
                        "an earlier command is still"
                    } else {
                        "the command is"
                    };
                    let message = format!("{what} incomplete: the interpreter is asking for more");
                    return Err(Error::invalid("incomplete-command", message));
                }
            };
            self.type_line(collector, line, literal)?;
        }
    }

    /// Types a line at one of the prompts, and begins to wait for the next prompt.
    fn type_line<H: Host>(
        &mut self,
        collector: &mut Collector<H>,
        line: String,
        literal: usize,
    ) -> Result<()> {
        self.command.joins_earlier |= literal > 0 && !self.command.has_begun;
        self.command.has_begun = true;
        self.at_prompt = None;
        let prompt = String::from_utf8_lossy(&self.lead).into_owned() + &self.literals[literal];
        let reply_at = collector.output.len();
        match echo::type_line(collector, &line, &prompt, &mut self.editor_echoes)? {
            Echo::Read => {}
            Echo::ReadToMargin => self.command.echo_ends_at = Some(collector.output.len()),
            Echo::Missing if self.editor_echoes == Some(true) => {
                self.command.late_echo = Some(format!("{prompt}{line}\n"));
            }
            Echo::Missing => {
                self.command.unechoed = Some(UnechoedLine {
                    prompt,
                    line,
                    reply_at,
                })
            }
        }
        self.await_prompt(collector)
    }

    /// Fails if the echo that did not come first is in the output.
    fn check_in_step(&self, output: &[u8]) -> Result<()> {
        if let Some(echo) = &self.command.late_echo
            && let Some((rest, _)) = String::from_utf8_lossy(output).split_once(echo)
        {
            return Err(out_of_step(rest));
        }
        Ok(())
    }

    fn await_prompt<H: Host>(&self, collector: &mut Collector<H>) -> Result<()> {
        let literals: Vec<&str> = self.literals.iter().map(String::as_str).collect();
        collector.await_any(
            &literals,
            self.candidate.as_ref().map(|candidate| candidate.interval),
            true,
        )
    }

    /// Takes one event, and sets `at_prompt` if that settles it.
    fn read<H: Host>(&mut self, collector: &mut Collector<H>) -> Result<Option<Match>> {
        match collector.next() {
            Ok(Collected::Standing(matched)) => return Ok(Some(matched)),
            Ok(Collected::Literal(literal)) => {
                let at = collector.output.len();
                let received = collector.conversation.state().received;
                collector.output.extend(self.literals[literal].bytes());
                self.candidate = Some(Candidate {
                    literal,
                    at,
                    silence: 0,
                    received,
                    interval: FIRST_CHECK,
                });
            }
            Ok(Collected::Idle) => self.judge(collector, false),
            // Nothing more will come in time, so the silence is as long as it can be.
            Err(error) if matches!(error.kind, ErrorKind::Timeout | ErrorKind::Eof) => {
                self.judge(collector, true);
                return if self.at_prompt.is_some() {
                    Ok(None)
                } else {
                    Err(error)
                };
            }
            Err(error) => return Err(error),
        }
        self.await_prompt(collector).map(|()| None)
    }

    /// After a silence: takes the candidate as the prompt, drops it, or keeps it for a longer silence.
    fn judge<H: Host>(&mut self, collector: &mut Collector<H>, is_last_chance: bool) {
        let Some(mut candidate) = self.candidate.take() else {
            return;
        };
        candidate.count_silence(collector.conversation.state().received);
        if is_last_chance {
            candidate.silence = Nanos::MAX;
        }
        let placement = self.placement(&candidate, collector);
        if !placement.is_last && !placement.is_usual {
            return;
        }
        let is_waiting = self.is_waiting(collector);
        match self.needed_silence(&placement, is_waiting) {
            Some(needed) if candidate.silence >= needed => {
                self.can_be_known &= is_waiting != Some(false);
                self.lead = placement.lead;
                self.accept(&candidate, &mut collector.output);
            }
            _ => self.candidate = Some(candidate),
        }
    }

    fn placement<H: Host>(&self, candidate: &Candidate, collector: &Collector<H>) -> Placement {
        let (ahead, from_candidate) = collector.output.split_at(candidate.at);
        let line_start = memchr::memrchr(b'\n', ahead).map_or(0, |end| end + 1);
        let lead = ahead[line_start..].to_vec();
        let length = self.literals[candidate.literal].len();
        let rest = [&from_candidate[length..], &collector.conversation.buffer()].concat();
        let is_usual = lead.is_empty() || lead == self.lead;
        let is_last = !rest.contains(&b'\n') && (is_usual || rest.trim_ascii().is_empty());
        Placement {
            lead,
            is_usual,
            is_last,
        }
    }

    /// Whether the interpreter is waiting for input. None if that cannot be known.
    fn is_waiting<H: Host>(&self, collector: &Collector<H>) -> Option<bool> {
        let state = collector.conversation.state();
        if !self.can_be_known || state.eof {
            return None;
        }
        match state.input_state() {
            InputState::Waiting => Some(true),
            InputState::Busy => Some(false),
            InputState::Unknown(_) => None,
        }
    }

    /// The silence after which a candidate is the prompt. None if no silence is enough.
    fn needed_silence(&self, placement: &Placement, is_waiting: Option<bool>) -> Option<Nanos> {
        match (is_waiting, placement.is_last) {
            (Some(true), true) => Some(0),
            // A message that came after the prompt.
            (Some(true), false) => Some(LONG_SILENCE),
            (None, true) if placement.is_usual => Some(SHORT_SILENCE),
            (None, true) => Some(LONG_SILENCE),
            (Some(false), true) if !self.has_prompted => Some(NEVER_BLOCKS),
            _ => None,
        }
    }

    /// Takes a candidate as the prompt, and leaves only the reply in the output.
    fn accept(&mut self, candidate: &Candidate, output: &mut Vec<u8>) {
        self.at_prompt = Some(candidate.literal);
        self.has_prompted = true;
        if !self.command.has_begun {
            // What comes ahead of the first line's prompt belongs to no command, or to one that timed out.
            return output.clear();
        }
        output.truncate(candidate.at);
        if let Some(at) = self.command.echo_ends_at.take()
            && output.get(at) == Some(&b'\n')
        {
            output.remove(at);
        }
        if let Some(unechoed) = self.command.unechoed.take() {
            unechoed.remove_drawn_echo(output, &mut self.draws_echo);
        }
    }
}
