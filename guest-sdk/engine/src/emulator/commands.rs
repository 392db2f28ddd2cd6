//! Which operation each control function stands for. The comments give the names in xterm's "Control Sequences".

use std::ops::Range;

use super::escapes::{Parameters, Token};
use super::modes::Mode;
use super::surface::Surface;

impl Surface {
    pub fn apply(&mut self, token: Token) {
        let last_printed = self.last_printed.take();
        match token {
            Token::Text(text) => self.write(text),
            Token::Control(c) => {
                self.pen.charsets.observe(token);
                self.control(c);
            }
            Token::Escape(intermediates, last) => {
                self.pen.charsets.observe(token);
                self.escape(intermediates, last);
            }
            Token::Csi("!", 'p') => {
                self.modes.observe(token);
                self.soft_reset();
            }
            Token::Csi(body, 'b') => self.repeat(last_printed, Parameters::of(body)),
            Token::Csi(body, last) => self.csi(Parameters::of(body), last),
            Token::Osc { .. } => {}
        }
    }

    fn control(&mut self, c: char) {
        match c {
            '\x08' => self.back(1),
            '\x0b' | '\x0c' => self.line_feed(),
            '\u{84}' => self.escape("", 'D'),
            '\u{85}' => self.escape("", 'E'),
            _ => {}
        }
    }

    fn escape(&mut self, intermediates: &str, last: char) {
        match (intermediates, last) {
            ("", '7') => self.save_cursor(),     // DECSC
            ("", '8') => self.restore_cursor(),  // DECRC
            ("", 'D') => self.index(),           // IND
            ("", 'M') => self.reverse_index(),   // RI
            ("#", '8') => self.fill_screen('E'), // DECALN
            // NEL
            ("", 'E') => {
                self.index();
                self.carriage_return();
            }
            ("", 'H') => self.tab_stops[self.cursor.column] = true, // HTS
            ("", 'c') => *self = Self::new(self.grid.columns, self.grid.rows.len()), // RIS
            _ => {}
        }
    }

    /// REP
    fn repeat(&mut self, last_printed: Option<char>, parameters: Parameters) {
        if let Some(c) = last_printed
            && parameters.prefix.is_empty()
        {
            for _ in 0..parameters.count(0) {
                self.print(c);
            }
            self.last_printed = None;
        }
    }

    fn csi(&mut self, parameters: Parameters, last: char) {
        let left = self.margins.columns.start;
        let column = self.cursor.column;
        match (parameters.prefix, parameters.intermediates, last) {
            ("", "", 'm') => self.pen.style.select(parameters.list), // SGR
            ("", "", 'h' | 'l') | ("?", "", 'h' | 'l' | 's' | 'r') => {
                self.change_modes(parameters, last)
            }
            ("", "", _) => self.standard_csi(parameters, last),
            ("?", "", 'J') => self.erase_in_display(parameters.get(0), true), // DECSED
            ("?", "", 'K') => self.erase_in_line(parameters.get(0), true),    // DECSEL
            ("", "\"", 'q') => self.pen.is_protected = parameters.get(0) == 1, // DECSCA
            ("", " ", '@') => self.delete_columns(left, parameters.count(0)), // SL
            ("", " ", 'A') => self.insert_columns(left, parameters.count(0)), // SR
            ("", "'", '}') => self.insert_columns(column, parameters.count(0)), // DECIC
            ("", "'", '~') => self.delete_columns(column, parameters.count(0)), // DECDC
            _ => {}
        }
    }

    /// A sequence with no prefix and no intermediates.
    fn standard_csi(&mut self, parameters: Parameters, last: char) {
        let first = parameters.get(0);
        let count = first.max(1);
        let (row, column) = self.address();
        match last {
            'A' => self.up(count),      // CUU
            'B' => self.down(count),    // CUD
            'C' => self.forward(count), // CUF
            'D' => self.back(count),    // CUB
            // CNL
            'E' => {
                self.down(count);
                self.carriage_return();
            }
            // CPL
            'F' => {
                self.up(count);
                self.carriage_return();
            }
            'H' | 'f' => self.go_to(count - 1, parameters.count(1) - 1), // CUP, HVP
            'G' | '`' => self.go_to(row, count - 1),                     // CHA, HPA
            'a' => self.go_to(row, column + count),                      // HPR
            'd' => self.go_to(count - 1, column),                        // VPA
            'e' => self.go_to(row + count, column),                      // VPR
            'I' => self.tab_forward(count),                              // CHT
            'Z' => self.tab_back(count),                                 // CBT
            'g' if first == 0 => self.tab_stops[self.cursor.column] = false, // TBC
            'g' if first == 3 => self.tab_stops.fill(false),
            'J' => self.erase_in_display(first, false), // ED
            'K' => self.erase_in_line(first, false),    // EL
            'X' => self.erase_characters(count),        // ECH
            '@' => self.insert_characters(count),       // ICH
            'P' => self.delete_characters(count),       // DCH
            'L' => self.insert_lines(count),            // IL
            'M' => self.delete_lines(count),            // DL
            'S' => self.scroll_up(count),               // SU
            // SD. With more parameters it is about the mouse.
            'T' | '^' if !parameters.list.contains(';') => self.scroll_down(count),
            // DECSTBM
            'r' => {
                if let Some(rows) = margin_range(parameters, self.grid.rows.len()) {
                    self.margins.rows = rows;
                    self.go_to(0, 0);
                }
            }
            // DECSLRM
            's' if self.modes.is_set(Mode::SideMargins) => {
                if let Some(columns) = margin_range(parameters, self.grid.columns) {
                    self.margins.columns = columns;
                    self.go_to(0, 0);
                }
            }
            's' => self.save_cursor(),    // SCOSC
            'u' => self.restore_cursor(), // SCORC
            _ => {}
        }
    }

    fn change_modes(&mut self, parameters: Parameters, command: char) {
        for number in parameters.numbers() {
            let was_wide = self.modes.is_set(Mode::WideScreen);
            let Some(mode) = self.modes.change(parameters, number, command) else {
                continue;
            };
            let on = self.modes.is_set(mode);
            match mode {
                Mode::Origin => self.go_to(0, 0),
                Mode::SideMargins if !on => self.margins.columns = 0..self.grid.columns,
                // The width stays the real terminal's. `tput init` resets this mode, and must not clear the screen.
                Mode::WideScreen if on != was_wide || self.modes.is_set(Mode::AllowWideScreen) => {
                    self.fill_screen(' ');
                    self.go_to(0, 0);
                }
                Mode::SavedCursor if on => self.save_cursor(),
                Mode::SavedCursor => self.restore_cursor(),
                Mode::AlternateScreen => self.show_alternate(on),
                Mode::AlternateScreenCleared => {
                    if self.is_alternate && !on {
                        self.erase_in_display(2, false);
                    }
                    self.show_alternate(on);
                }
                Mode::AlternateScreenWithCursor if on => {
                    self.save_cursor();
                    self.show_alternate(true);
                    self.erase_in_display(2, false);
                }
                Mode::AlternateScreenWithCursor if self.is_alternate => {
                    self.show_alternate(false);
                    self.restore_cursor();
                }
                _ => {}
            }
        }
    }
}

/// The rows or columns between two margins. None if that is fewer than two.
fn margin_range(parameters: Parameters, length: usize) -> Option<Range<usize>> {
    let start = parameters.count(0) - 1;
    let end = match parameters.get(1) {
        0 => length,
        end => end.min(length),
    };
    (start + 1 < end).then_some(start..end)
}
