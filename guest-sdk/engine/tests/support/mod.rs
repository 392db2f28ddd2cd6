//! A host in memory, with a virtual clock.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use parley_engine::*;

pub const MS: Nanos = 1_000_000;

#[derive(Clone, Default)]
pub struct Fake(pub Rc<World>);

#[derive(Default)]
pub struct World {
    now: Cell<Nanos>,
    streams: RefCell<Vec<VecDeque<(Nanos, Happening)>>>,
    written: RefCell<Vec<u8>>,
    never_gathers: bool,
    /// What the engine last noted. Streams are borrowed if this is set when they are opened.
    pub unread: Cell<Option<u32>>,
    /// Acts as the replay of a recording from revision 2.
    pub is_legacy: Cell<bool>,
    pub terminfo: RefCell<BTreeMap<&'static str, &'static str>>,
    /// What the host says once a timeline has reported `Input`.
    pub input: RefCell<Option<InputState>>,
}

impl Fake {
    /// A host that hands over each read by itself.
    pub fn never_gathering() -> Self {
        Self(Rc::new(World {
            never_gathers: true,
            ..World::default()
        }))
    }

    /// A terminal on which each thing happens at its time.
    pub fn conversation(
        &self,
        timeline: impl IntoIterator<Item = (Nanos, Happening)>,
    ) -> Conversation<Fake> {
        self.0
            .streams
            .borrow_mut()
            .push(timeline.into_iter().collect());
        let stream = self.0.streams.borrow().len() - 1;
        Conversation::new(self.clone(), stream)
    }

    /// A terminal that gives these reads at once, and then ends.
    pub fn reads<'a>(&self, reads: impl IntoIterator<Item = &'a [u8]>) -> Conversation<Fake> {
        self.conversation(
            reads
                .into_iter()
                .map(|bytes| (0, Happening::Output(bytes.to_vec())))
                .chain([(0, Happening::Eof)]),
        )
    }

    pub fn wait(&self, conversation: &Conversation<Fake>, rules: &Rules) -> Wait<Fake> {
        let mut wait = Wait::new(self.clone());
        wait.add(conversation, rules).unwrap();
        wait.start(Timeout::Usual);
        wait
    }

    pub fn written(&self) -> String {
        String::from_utf8_lossy(&self.0.written.borrow()).into()
    }
}

pub fn out(at: Nanos, text: &str) -> (Nanos, Happening) {
    (at, Happening::Output(text.into()))
}

pub fn regexes<S: AsRef<str>>(sources: impl IntoIterator<Item = S>) -> Rules {
    let mut rules = Rules::new(Rc::default());
    for source in sources {
        rules.add_regex(source.as_ref()).unwrap();
    }
    rules
}

pub fn next(wait: &mut Wait<Fake>) -> Result<Match> {
    wait.advance().map(|step| match step {
        Step::Matched(mut matched) => Match {
            before: matched.take_before(),
            ..matched
        },
        other => panic!("{other:?}"),
    })
}

impl Host for Fake {
    type Stream = usize;
    type Poller = RefCell<BTreeMap<usize, (u32, Interests)>>;

    fn now(&self) -> Nanos {
        self.0.now.get()
    }

    fn tracing(&self) -> bool {
        false
    }

    fn trace(&self, _: &str) {}

    fn revision(&self) -> u32 {
        if self.0.is_legacy.get() { 2 } else { 3 }
    }

    fn has_secrets(&self) -> bool {
        false
    }

    fn note_awaited(&self, _: &[u8]) {}

    fn key_sequence(&self, _: &usize, capability: &str) -> Option<String> {
        self.0
            .terminfo
            .borrow()
            .get(capability)
            .map(|sequence| sequence.to_string())
    }

    fn note_unread(&self, _: &usize, count: u32) {
        self.0.unread.set(Some(count));
    }

    fn set_utf8(&self, _: &usize, _: bool) {}

    fn echo_and_line_mode(&self, _: &usize) -> Option<(bool, bool)> {
        None
    }

    fn input_state(&self, _: &usize) -> InputState {
        self.0.input.borrow().clone().unwrap_or(InputState::Busy)
    }

    fn info(&self, _: &usize) -> StreamInfo {
        StreamInfo {
            name: "fake".into(),
            terminal: true,
            canned: false,
            has_program: true,
            is_borrowed: self.0.unread.get().is_some(),
        }
    }

    fn read(&self, stream: &usize, max: u32, deadline: Option<Nanos>) -> Event {
        let poller = self.poller();
        self.watch(
            &poller,
            stream,
            0,
            Interests {
                output: true,
                ..Interests::default()
            },
            max,
        );
        self.poll(&poller, deadline)
    }

    fn write(&self, _: &usize, bytes: &[u8]) -> Result<usize> {
        self.0.written.borrow_mut().extend(bytes);
        Ok(bytes.len())
    }

    fn answer(&self, stream: &usize, bytes: &[u8]) {
        self.write(stream, bytes).unwrap();
    }

    fn write_secret(&self, stream: &usize, name: &str, _: Nanos) -> Result<()> {
        self.write(stream, name.as_bytes()).map(drop)
    }

    fn size(&self, _: &usize) -> Option<Size> {
        Some(Size {
            columns: 20,
            rows: 4,
        })
    }

    fn resize(&self, _: &usize, _: Size) -> Result<()> {
        Ok(())
    }

    fn status(&self, _: &usize) -> Option<ExitStatus> {
        None
    }

    fn poller(&self) -> Self::Poller {
        RefCell::default()
    }

    fn watch(
        &self,
        poller: &Self::Poller,
        stream: &usize,
        token: u32,
        interests: Interests,
        _: u32,
    ) {
        poller.borrow_mut().insert(*stream, (token, interests));
    }

    fn poll(&self, poller: &Self::Poller, deadline: Option<Nanos>) -> Event {
        let mut streams = self.0.streams.borrow_mut();
        let horizon = deadline.map_or(Nanos::MAX, |deadline| deadline.max(self.now()));
        let watched = poller.borrow();
        let due = watched.iter().filter_map(|(&stream, &(token, interests))| {
            let wanted = |what: &Happening| match what {
                Happening::Exit(_) => interests.exit,
                Happening::Input => interests.input,
                _ => interests.output,
            };
            let index = streams[stream].iter().position(|(_, what)| wanted(what))?;
            Some((streams[stream][index].0, stream, index, token)).filter(|(at, ..)| *at <= horizon)
        });
        let Some((at, stream, index, token)) = due.min() else {
            self.0
                .now
                .set(horizon.checked_add(1).expect("waiting for ever"));
            return Event {
                token: 0,
                at: self.now(),
                what: Happening::Nothing,
            };
        };
        self.0.now.set(at.max(self.now()));
        Event {
            token,
            at: self.now(),
            what: streams[stream].remove(index).unwrap().1,
        }
    }

    fn gather(
        &self,
        poller: &Self::Poller,
        marks: ByteSet,
        deadline: Option<Nanos>,
    ) -> (Event, Option<Event>) {
        let mut event = self.poll(poller, deadline);
        while let Happening::Output(bytes) = &mut event.what
            && !self.0.never_gathers
            && bytes.len() < MAX_GATHERED
            && !bytes.iter().any(|&byte| marks.contains(byte))
            && deadline.is_none_or(|deadline| event.at < deadline)
        {
            match self.poll(poller, deadline) {
                Event {
                    at,
                    what: Happening::Output(more),
                    ..
                } => {
                    bytes.extend(more);
                    event.at = at;
                }
                other => return (event, Some(other)),
            }
        }
        (event, None)
    }
}
