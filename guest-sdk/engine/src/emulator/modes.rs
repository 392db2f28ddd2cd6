//! The modes that a program has set.

use super::escapes::{Parameters, Token};
use super::key_modes::KeyModes;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Insert,
    /// A line feed also returns the cursor.
    NewLine,
    ApplicationKeys,
    /// Positions count from the margins.
    Origin,
    Wrap,
    BlinkingCursor,
    VisibleCursor,
    AlternateScreen,
    AlternateScreenCleared,
    AlternateScreenWithCursor,
    MousePresses,
    MouseButtons,
    MouseDrags,
    MouseMotion,
    Focus,
    Utf8Mouse,
    SgrMouse,
    UrxvtMouse,
    PixelMouse,
    BracketedPaste,
    SynchronizedOutput,
    // The modes from here on were unknown before revision 3.
    WideScreen,
    AllowWideScreen,
    ReverseWrap,
    ExtendedReverseWrap,
    SideMargins,
    /// On the alternate screen, the wheel presses the cursor keys.
    WheelKeys,
    SavedCursor,
}

/// Sets of modes in which only one can be on.
pub const SCREENS: [Mode; 3] = [
    Mode::AlternateScreen,
    Mode::AlternateScreenCleared,
    Mode::AlternateScreenWithCursor,
];
pub const MOUSE_PROTOCOLS: [Mode; 4] = [
    Mode::MouseMotion,
    Mode::MouseDrags,
    Mode::MouseButtons,
    Mode::MousePresses,
];
pub const MOUSE_ENCODINGS: [Mode; 4] = [
    Mode::PixelMouse,
    Mode::SgrMouse,
    Mode::UrxvtMouse,
    Mode::Utf8Mouse,
];

const INITIAL: u32 = bits(&[Mode::Wrap, Mode::VisibleCursor]);
const CLEARED_BY_SOFT_RESET: u32 = bits(&[
    Mode::ApplicationKeys,
    Mode::Origin,
    Mode::Insert,
    Mode::SideMargins,
    Mode::ReverseWrap,
    Mode::ExtendedReverseWrap,
]);

const fn bits(modes: &[Mode]) -> u32 {
    match modes {
        [] => 0,
        [first, rest @ ..] => first.bit() | bits(rest),
    }
}

impl Mode {
    const fn bit(self) -> u32 {
        1 << self as u32
    }

    /// The prefix is `?` for DEC's own modes.
    fn numbered(prefix: &str, number: usize) -> Option<Self> {
        Some(match (prefix, number) {
            ("", 4) => Self::Insert,
            ("", 20) => Self::NewLine,
            ("?", 1) => Self::ApplicationKeys,
            ("?", 3) => Self::WideScreen,
            ("?", 6) => Self::Origin,
            ("?", 7) => Self::Wrap,
            ("?", 9) => Self::MousePresses,
            ("?", 12) => Self::BlinkingCursor,
            ("?", 25) => Self::VisibleCursor,
            ("?", 40) => Self::AllowWideScreen,
            ("?", 45) => Self::ReverseWrap,
            ("?", 47) => Self::AlternateScreen,
            ("?", 69) => Self::SideMargins,
            ("?", 1000) => Self::MouseButtons,
            ("?", 1002) => Self::MouseDrags,
            ("?", 1003) => Self::MouseMotion,
            ("?", 1004) => Self::Focus,
            ("?", 1005) => Self::Utf8Mouse,
            ("?", 1006) => Self::SgrMouse,
            ("?", 1007) => Self::WheelKeys,
            ("?", 1015) => Self::UrxvtMouse,
            ("?", 1016) => Self::PixelMouse,
            ("?", 1045) => Self::ExtendedReverseWrap,
            ("?", 1047) => Self::AlternateScreenCleared,
            ("?", 1048) => Self::SavedCursor,
            ("?", 1049) => Self::AlternateScreenWithCursor,
            ("?", 2004) => Self::BracketedPaste,
            ("?", 2026) => Self::SynchronizedOutput,
            _ => return None,
        })
    }

    /// The modes that are saved and restored together with this one.
    fn group(self) -> u32 {
        if MOUSE_PROTOCOLS.contains(&self) {
            bits(&MOUSE_PROTOCOLS)
        } else if MOUSE_ENCODINGS.contains(&self) {
            bits(&MOUSE_ENCODINGS)
        } else if SCREENS.contains(&self) {
            bits(&SCREENS)
        } else {
            self.bit()
        }
    }
}

#[derive(Clone)]
pub struct Modes {
    /// A bit for each mode that is on.
    set: u32,
    /// The same, as XTSAVE last stored each.
    saved: u32,
    pub keys: KeyModes,
    /// Follow modes as revisions before 3 did, so that their recordings replay: each mode by itself, with none
    /// saved and no `keys`.
    pub is_legacy: bool,
}

impl Modes {
    pub fn new(is_legacy: bool) -> Self {
        Self {
            set: INITIAL,
            saved: INITIAL,
            keys: KeyModes::default(),
            is_legacy,
        }
    }

    pub fn is_set(&self, mode: Mode) -> bool {
        self.set & mode.bit() != 0
    }

    /// The first of these that is on.
    pub fn which(&self, modes: &[Mode]) -> Option<Mode> {
        modes.iter().copied().find(|mode| self.is_set(*mode))
    }

    pub fn is_alternate(&self) -> bool {
        self.set & bits(&SCREENS) != 0
    }

    pub fn kitty_flags(&self) -> u8 {
        self.keys.kitty_flags(self.is_alternate())
    }

    /// The state of a mode by its number. None for a mode that is not followed.
    pub fn query(&self, prefix: &str, number: usize) -> Option<bool> {
        Some(self.is_set(self.known(prefix, number)?))
    }

    fn known(&self, prefix: &str, number: usize) -> Option<Mode> {
        let mode = Mode::numbered(prefix, number)?;
        let is_new = mode.bit() >= Mode::WideScreen.bit();
        if self.is_legacy && is_new {
            None
        } else {
            Some(mode)
        }
    }

    pub fn observe(&mut self, token: Token) {
        match token {
            Token::Escape("", 'c') => *self = Self::new(self.is_legacy),
            Token::Csi("!", 'p') => self.set = self.set & !CLEARED_BY_SOFT_RESET | INITIAL,
            Token::Csi(body, last @ ('h' | 'l' | 's' | 'r')) => {
                let parameters = Parameters::of(body);
                for number in parameters.numbers() {
                    self.change(parameters, number, last);
                }
            }
            Token::Csi(body, 'm' | 'n' | 'u')
                if body.starts_with(['<', '=', '>']) && !self.is_legacy =>
            {
                self.keys.observe(token, self.is_alternate());
            }
            _ => {}
        }
    }

    /// Sets (`h`), resets (`l`), saves (`s`) or restores (`r`) one mode of a sequence. Gives the mode, unless that
    /// left it alone.
    pub(super) fn change(
        &mut self,
        parameters: Parameters,
        number: usize,
        command: char,
    ) -> Option<Mode> {
        if !parameters.intermediates.is_empty() {
            return None;
        }
        let mode = self.known(parameters.prefix, number)?;
        let can_save = parameters.prefix == "?" && !self.is_legacy;
        let group = mode.group();
        match command {
            'h' | 'l' => self.turn(mode, command == 'h'),
            'r' if can_save => self.set = self.set & !group | self.saved & group,
            's' if can_save => {
                self.saved = self.saved & !group | self.set & group;
                return None;
            }
            _ => return None,
        }
        Some(mode)
    }

    pub(super) fn turn(&mut self, mode: Mode, on: bool) {
        // In xterm, resetting any protocol turns the mouse off, but resetting an encoding that is not in use
        // does nothing.
        let is_alone = self.is_legacy || (!on && MOUSE_ENCODINGS.contains(&mode));
        self.set &= if is_alone { !mode.bit() } else { !mode.group() };
        if on {
            self.set |= mode.bit();
        }
    }
}
