//! Follows the mode that decides what the arrow keys send. It is cheap enough for the raw view.

/// Longer than any real mode-setting sequence.
const LONGEST: usize = 48;

#[derive(Default)]
pub(super) struct CursorKeys {
    pub application: bool,
    /// The start of a sequence that the last read ended in.
    partial: Vec<u8>,
}

impl CursorKeys {
    pub fn observe(&mut self, bytes: &[u8]) {
        if !self.partial.is_empty() {
            let mut joined = std::mem::take(&mut self.partial);
            joined.extend_from_slice(&bytes[..bytes.len().min(LONGEST)]);
            self.sequence(&joined);
        }
        for at in memchr::memchr_iter(0x1b, bytes) {
            self.sequence(&bytes[at..bytes.len().min(at + LONGEST)]);
        }
    }

    fn sequence(&mut self, bytes: &[u8]) {
        let rest = match bytes {
            [_, b'c', ..] | [_, b'[', b'!', b'p', ..] => return self.application = false,
            [_] | [_, b'['] | [_, b'[', b'!'] => &[],
            [_, b'[', b'?', rest @ ..] => rest,
            _ => return,
        };
        match rest.iter().position(|byte| !matches!(byte, b'0'..=b'9' | b';')) {
            Some(end)
                if matches!(rest[end], b'h' | b'l')
                    && rest[..end].split(|&byte| byte == b';').any(|mode| mode == b"1") =>
            {
                self.application = rest[end] == b'h';
            }
            None if bytes.len() < LONGEST => self.partial = bytes.to_vec(),
            _ => {}
        }
    }
}
