//! The lookups of a recording. They are read apart from the other entries, as an edited script may
//! make them earlier, later, more often or not at all.

use std::collections::{BTreeMap, VecDeque};

use crate::backend::recording::{EntryKind, Place, Reader};
use crate::base::error::Error;
use crate::calls::{Fact, Lookup};
use crate::ending::refusal::Refusal;

#[derive(Default)]
struct Answers {
    unused: VecDeque<Place>,
    last_used: Option<Place>,
}

pub(super) struct RecordedFacts {
    reader: Reader,
    has_ended: bool,
    /// Those that `reader` has passed.
    answers: BTreeMap<Lookup, Answers>,
}

impl RecordedFacts {
    pub fn new(reader: Reader) -> Self {
        Self {
            reader,
            answers: BTreeMap::new(),
            has_ended: false,
        }
    }

    /// False at the end of the file, and at a damaged line, which the replay reports when it gets there.
    fn read_on(&mut self) -> bool {
        if self.has_ended {
            return false;
        }
        let Ok(Some((place, entry))) = self.reader.next_entry() else {
            self.has_ended = true;
            return false;
        };
        if let EntryKind::Lookup { lookup, .. } = entry.kind {
            self.answers
                .entry(lookup)
                .or_default()
                .unused
                .push_back(place);
        }
        true
    }

    /// The next recorded answer to this lookup, or else the last one again. None if it was never made.
    pub fn next(&mut self, wanted: &Lookup) -> Result<Option<Result<Fact, Refusal>>, Error> {
        while self
            .answers
            .get(wanted)
            .is_none_or(|answers| answers.unused.is_empty())
        {
            if !self.read_on() {
                break;
            }
        }
        let Some(answers) = self.answers.get_mut(wanted) else {
            return Ok(None);
        };
        answers.last_used = answers.unused.pop_front().or(answers.last_used);
        let Some(place) = answers.last_used else {
            return Ok(None);
        };
        Ok(match self.reader.entry_at(place)?.kind {
            EntryKind::Lookup {
                error: Some(error), ..
            } => Some(Err(error)),
            EntryKind::Lookup { found, .. } => found.map(Ok),
            _ => None,
        })
    }
}
