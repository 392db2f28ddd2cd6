//! The body of an OSC, DCS, APC, PM or SOS sequence.
//!
//! A terminal hides all output from such a sequence's opener to its terminator. Line noise makes openers that
//! never get one, so a body that cannot be real is given back as text.

/// Past this a real body is cut short, and a doubtful one is noise.
const MAX_BODY: usize = 4096;
/// Every body that is known to be real shows so within this many bytes.
const LONGEST_OPENING: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    /// It begins like nothing that programs send.
    Doubtful,
    /// A command such as a title, which lies within one line.
    Command,
    /// An image or the clipboard, which may be wrapped over lines that have no blanks.
    Data,
}

pub(super) enum Verdict {
    Continues,
    /// The character ended the sequence.
    Complete,
    Cancelled,
    /// There was no sequence. The body is text, and the character is yet to be scanned.
    Noise,
}

pub(super) struct ControlString {
    /// The character after ESC.
    opener: char,
    shape: Shape,
    /// It has no control characters but tab and CR. For wrapped data, it is only the last line.
    pub body: String,
    is_wrapped: bool,
    /// An ESC has come in a doubtful body, and the next character tells whether it is the terminator.
    pub has_escape: bool,
}

impl ControlString {
    /// None if this character opens no string after ESC. `k` is a title for screen and tmux.
    pub fn opened_by(opener: char) -> Option<Self> {
        matches!(opener, ']' | 'P' | '_' | '^' | 'X' | 'k').then(|| Self {
            opener,
            shape: Shape::Doubtful,
            body: String::new(),
            is_wrapped: false,
            has_escape: false,
        })
    }

    pub fn is_osc(&self) -> bool {
        self.opener == ']'
    }

    /// Whether it hides text that only a terminator could show to be part of a sequence.
    pub fn is_doubtful(&self) -> bool {
        self.shape == Shape::Doubtful && !self.is_only_parameters()
    }

    fn is_only_parameters(&self) -> bool {
        self.body
            .bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b';')
    }

    pub fn push(&mut self, c: char) -> Verdict {
        if self.has_escape {
            return if c == '\\' {
                Verdict::Complete
            } else {
                Verdict::Noise
            };
        }
        match c {
            '\x1b' if self.is_doubtful() => self.has_escape = true,
            '\x1b' | '\u{9c}' => return Verdict::Complete,
            '\x07' if self.is_osc() => return Verdict::Complete,
            '\x18' | '\x1a' => return Verdict::Cancelled,
            '\n' if self.shape == Shape::Data => {
                self.is_wrapped = true;
                self.body.clear();
            }
            '\n' => return Verdict::Noise,
            ' ' if self.is_wrapped => return Verdict::Noise,
            _ if c.is_control() && !matches!(c, '\t' | '\r') => {}
            _ if self.body.len() < MAX_BODY => return self.extend(c),
            _ if self.shape == Shape::Doubtful => return Verdict::Noise,
            _ => {}
        }
        Verdict::Continues
    }

    fn extend(&mut self, c: char) -> Verdict {
        self.body.push(c);
        if self.shape != Shape::Doubtful || self.body.len() > LONGEST_OPENING {
            return Verdict::Continues;
        }
        if self.is_osc() && is_linux_palette(&self.body) {
            return Verdict::Cancelled;
        }
        self.shape = shape_of(self.opener, &self.body);
        Verdict::Continues
    }
}

/// The Linux console's `ESC ] R` and `ESC ] P nrrggbb` have no terminator.
fn is_linux_palette(body: &str) -> bool {
    let is_colour =
        |digits: &str| digits.len() == 7 && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    body == "R" || body.strip_prefix('P').is_some_and(is_colour)
}

fn shape_of(opener: char, body: &str) -> Shape {
    let after_number = body.trim_start_matches(|c: char| c.is_ascii_digit());
    let after_parameters = body.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
    match opener {
        ']' if matches!(body, "52;" | "1337;") => Shape::Data,
        ']' if after_number == ";" => Shape::Command,
        // Sixels, and what tmux passes on.
        'P' if after_parameters == "q" || body == "tmux;" => Shape::Data,
        'P' if matches!(body, "$q" | "+q" | "=1s" | "=2s") => Shape::Command,
        // Kitty's images begin with a key of one letter.
        '_' if matches!(body.as_bytes(), [b'G', _, b'='] | [b'G', b';']) => Shape::Data,
        _ => Shape::Doubtful,
    }
}
