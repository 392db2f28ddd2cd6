//! Expect's and pexpect's `interact` read the user's keys and write them on. Such a write is the
//! user's typing and not the script's, if it is exactly what the user typed next.

const MOST_KEPT: usize = 64 << 10;

#[derive(Default)]
pub(crate) struct UserTyping {
    /// What the script has read from the user, and has not passed on.
    unsent: Vec<u8>,
}

impl UserTyping {
    pub fn note_read(&mut self, typed: &[u8]) {
        // Whole lines that the script kept were answers to the script. It cannot keep just part of one.
        if let Some(end) = memchr::memrchr2(b'\r', b'\n', &self.unsent) {
            self.unsent.drain(..=end);
        }
        if self.unsent.len() < MOST_KEPT {
            self.unsent.extend_from_slice(typed);
        }
    }

    /// Whether the user typed these bytes next. The script may have kept control keys, such as its escape key.
    pub fn is_next(&mut self, bytes: &[u8]) -> bool {
        let controls = self.unsent.iter().take_while(|own| own.is_ascii_control());
        let mut starts = 0..=controls.count();
        let Some(start) = starts.find(|start| self.unsent[*start..].starts_with(bytes)) else {
            return false;
        };
        self.unsent.drain(..start);
        true
    }

    /// After `is_next`: this many of the bytes were written.
    pub fn note_sent(&mut self, length: usize) {
        self.unsent.drain(..length);
    }
}
