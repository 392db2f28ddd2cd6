//! Output that was taken from a source and not yet by the script, with its secrets masked.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::tap::Tap;
use crate::access::secrets::{Mask, Secrets};
use crate::calls::Happening;

/// A prompt often ends in a secret's first character by chance, and rarely in three.
const SHORT_PREFIX: usize = 3;
const SHORT_HOLD: Duration = Duration::from_millis(300);
const LONG_HOLD: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Inbox {
    ready: VecDeque<u8>,
    mask: Mask,
    release_at: Option<Instant>,
    ended: bool,
    /// While the user has the stream: what has yet to be shown.
    pub unshown: Option<Vec<u8>>,
    /// What the user typed at password prompts, should the program print it.
    pub passwords: Secrets,
    /// Applied after `mask`, and after the user has been shown the output.
    password_mask: Mask,
    /// Only under a guard.
    pub tap: Option<Box<Tap>>,
}

impl Inbox {
    pub fn is_empty(&self) -> bool {
        self.ready.is_empty()
    }

    pub fn len(&self) -> usize {
        self.ready.len()
    }

    /// More may follow the end that was seen.
    pub fn resume(&mut self) {
        self.ended = false;
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    pub fn push(&mut self, secrets: &Secrets, bytes: &[u8]) {
        if let Some(tap) = &mut self.tap {
            tap.push(bytes);
        }
        if secrets.is_empty() {
            self.accept(bytes.to_vec());
        } else {
            let mut masked = Vec::new();
            self.mask.push(secrets, bytes, &mut masked);
            self.accept(masked);
        }
        let withheld = self.mask.withheld() + self.password_mask.withheld();
        let hold = if withheld < SHORT_PREFIX {
            SHORT_HOLD
        } else {
            LONG_HOLD
        };
        self.release_at = (withheld > 0).then(|| Instant::now() + hold);
    }

    pub fn end(&mut self, secrets: &Secrets) {
        self.empty_masks(secrets, Mask::finish);
        self.end_withholding();
    }

    /// An empty inbox that goes on masking from where this one has got to.
    pub fn continuation(&self) -> Self {
        let mask = self.mask.clone();
        let password_mask = self.password_mask.clone();
        Self {
            mask,
            password_mask,
            passwords: self.passwords.clone(),
            ..Self::default()
        }
    }

    /// Ends without letting go of what the mask contains, as the rest of a secret may be unread.
    pub fn end_withholding(&mut self) {
        self.ended = true;
        self.release_at = None;
    }

    /// How soon `take` has something to give, if no more is pushed. `has_exited` says that no more of a secret is coming.
    pub fn ready_in(&self, has_exited: bool) -> Option<Duration> {
        if self.ended || !self.ready.is_empty() {
            return Some(Duration::ZERO);
        }
        self.release_at.map(|at| {
            if has_exited {
                Duration::ZERO
            } else {
                at.saturating_duration_since(Instant::now())
            }
        })
    }

    pub fn release_in(&self) -> Option<Duration> {
        self.release_at
            .map(|at| at.saturating_duration_since(Instant::now()))
    }

    pub fn release_if_due(&mut self, has_exited: bool, secrets: &Secrets) {
        if self
            .release_at
            .take_if(|at| has_exited || *at <= Instant::now())
            .is_some()
        {
            self.empty_masks(secrets, Mask::release);
        }
    }

    pub fn take(&mut self, max: usize, has_exited: bool, secrets: &Secrets) -> Option<Happening> {
        if self.ready.is_empty() {
            self.release_if_due(has_exited, secrets);
        }
        match self.ready.len() {
            0 => self.ended.then_some(Happening::Eof),
            length if length <= max => {
                Some(Happening::Output(std::mem::take(&mut self.ready).into()))
            }
            _ => Some(Happening::Output(self.ready.drain(..max).collect())),
        }
    }

    /// These were taken, and so are masked already.
    pub fn put_back(&mut self, bytes: &[u8]) {
        self.ready.extend(bytes);
        self.ready.rotate_right(bytes.len());
    }

    pub fn keep_newest(&mut self, bytes: usize) {
        self.ready.drain(..self.ready.len().saturating_sub(bytes));
    }

    pub fn unread(&self) -> Vec<u8> {
        self.ready.iter().copied().collect()
    }

    fn empty_masks(&mut self, secrets: &Secrets, empty: fn(&mut Mask, &Secrets, &mut Vec<u8>)) {
        let mut first = Vec::new();
        let mut second = Vec::new();
        empty(&mut self.mask, secrets, &mut first);
        self.accept(first);
        empty(&mut self.password_mask, &self.passwords, &mut second);
        self.ready.extend(second);
    }

    fn accept(&mut self, mut bytes: Vec<u8>) {
        if let Some(unshown) = &mut self.unshown {
            unshown.extend_from_slice(&bytes);
        }
        if !self.passwords.is_empty() {
            self.password_mask
                .push(&self.passwords, &std::mem::take(&mut bytes), &mut bytes);
        }
        if self.ready.is_empty() {
            self.ready = bytes.into();
        } else {
            self.ready.extend(bytes);
        }
    }
}
