//! Bytes with the pauses that they were typed with, so that slow typing stays slow.

use std::time::Duration;

/// A shorter pause is only the time between two calls.
const SHORTEST_PAUSE: Duration = Duration::from_micros(500);
/// A line that has begun keeps all else waiting, so a script may not stretch it without end.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub(crate) struct Typing {
    bytes: Vec<u8>,
    /// The offset of each byte that comes after a pause, in order. None is 0, and none is past the end.
    pauses: Vec<(usize, Duration)>,
}

impl Typing {
    pub fn at_once(bytes: &[u8]) -> Self {
        let mut typing = Self::default();
        typing.push(Duration::ZERO, bytes);
        typing
    }

    pub fn push(&mut self, pause: Duration, bytes: &[u8]) {
        if pause >= SHORTEST_PAUSE && !self.bytes.is_empty() && !bytes.is_empty() {
            self.pauses
                .push((self.bytes.len(), pause.min(LONGEST_PAUSE)));
        }
        self.bytes.extend_from_slice(bytes);
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes before the first pause, and that pause if there is one.
    pub fn first_burst(&self) -> (&[u8], Option<Duration>) {
        match self.pauses.first() {
            Some(&(offset, pause)) => (&self.bytes[..offset], Some(pause)),
            None => (&self.bytes, None),
        }
    }

    pub fn drop_pauses(&mut self) {
        self.pauses.clear();
    }

    /// Takes the first `length` bytes. A pause between them and the rest is dropped.
    pub fn take_front(&mut self, length: usize) -> Self {
        let mut front = Self {
            bytes: self.bytes.drain(..length).collect(),
            pauses: Vec::new(),
        };
        for (offset, pause) in std::mem::take(&mut self.pauses) {
            if offset < length {
                front.pauses.push((offset, pause));
            } else if offset > length {
                self.pauses.push((offset - length, pause));
            }
        }
        front
    }

    /// About how much memory this takes.
    pub fn size(&self) -> usize {
        2 * self.bytes.len() + size_of_val(&self.pauses[..])
    }
}
