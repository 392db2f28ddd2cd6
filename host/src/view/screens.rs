//! Draws each stream's output, and keeps each screen that a step shows.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use super::emulator::encoding::Encoding;
use super::emulator::player::Player;
use super::rows::{self, Row};
use crate::calls::{Size, StreamId};

/// In all the emulators at once, and in all the different rows that are kept.
const MOST_CELLS: usize = 8 << 20;
const MOST_SPANS: usize = 500_000;

#[derive(Serialize)]
pub(super) struct Screen {
    /// Indices into `Gallery::rows`.
    pub rows: Vec<usize>,
    /// The row and the column, if it shows.
    cursor: Option<(u16, u16)>,
}

#[derive(Default, Serialize)]
pub(super) struct Gallery {
    pub screens: Vec<Screen>,
    /// No two are alike.
    pub rows: Vec<Row>,
}

struct Emulator {
    player: Player,
    /// None for UTF-8.
    encoding: Option<Encoding>,
    /// The index of its last screen in the gallery.
    pictured: Option<usize>,
    /// It may differ from that screen.
    is_changed: bool,
}

#[derive(Default)]
pub(super) struct Screens {
    pub gallery: Gallery,
    emulators: BTreeMap<StreamId, Emulator>,
    /// Where each row is in the gallery.
    row_indices: HashMap<Row, usize>,
    cell_count: usize,
    span_count: usize,
}

fn cells_in(player: &Player) -> usize {
    let (columns, rows) = player.size();
    columns * rows
}

impl Screens {
    pub fn are_too_large(&self) -> bool {
        self.cell_count > MOST_CELLS || self.span_count > MOST_SPANS
    }

    /// `terminal` is None for a stream that is no terminal.
    pub fn open(&mut self, stream: StreamId, terminal: Option<Size>) {
        let size = terminal.and_then(|size| size.checked().ok());
        let Size { columns, rows } = size.unwrap_or(Size::USUAL);
        let player = Player::new(columns.into(), rows.into(), terminal.is_none());
        self.cell_count += cells_in(&player);
        let emulator = Emulator {
            player,
            encoding: None,
            pictured: None,
            is_changed: true,
        };
        self.emulators.insert(stream, emulator);
    }

    pub fn close(&mut self, stream: StreamId) {
        if let Some(emulator) = self.emulators.remove(&stream) {
            self.cell_count -= cells_in(&emulator.player);
        }
    }

    pub fn set_encoding(&mut self, stream: StreamId, label: &str) {
        if let Some(emulator) = self.emulators.get_mut(&stream) {
            emulator.player.set_encoding(label);
            emulator.encoding = Encoding::for_label(label);
        }
    }

    /// A piece of output as text, if its stream has an encoding.
    pub fn decode(&self, stream: StreamId, bytes: &[u8]) -> Option<String> {
        let mut decoder = self.emulators.get(&stream)?.encoding?.decoder();
        let mut text = String::new();
        decoder.step(bytes, true, &mut text);
        Some(text)
    }

    pub fn feed(&mut self, stream: StreamId, bytes: &[u8]) {
        if let Some(emulator) = self.emulators.get_mut(&stream) {
            emulator.player.feed(bytes);
            emulator.is_changed = true;
        }
    }

    pub fn resize(&mut self, stream: StreamId, size: Size) {
        if let Some(emulator) = self.emulators.get_mut(&stream)
            && size.checked().is_ok()
        {
            self.cell_count -= cells_in(&emulator.player);
            emulator
                .player
                .resize(size.columns.into(), size.rows.into());
            self.cell_count += cells_in(&emulator.player);
            emulator.is_changed = true;
        }
    }

    /// The index of the stream's screen as it is now. With `waits_for_frame`, a synchronized frame
    /// that has yet to end is not shown.
    pub fn picture(&mut self, stream: StreamId, waits_for_frame: bool) -> Option<usize> {
        let emulator = self.emulators.get_mut(&stream)?;
        if !emulator.is_changed || (waits_for_frame && emulator.player.is_in_frame()) {
            return emulator.pictured;
        }
        emulator.is_changed = false;
        emulator.pictured = Some(self.gallery.screens.len());
        let display = emulator.player.display();
        let place = emulator.player.screen();

        let rows = display.cells.iter().map(|cells| rows::of(cells));
        let screen = Screen {
            rows: rows.map(|row| self.index_of(row)).collect(),
            cursor: display.cursor_visible.then_some((place.row, place.column)),
        };
        self.gallery.screens.push(screen);
        Some(self.gallery.screens.len() - 1)
    }

    fn index_of(&mut self, row: Row) -> usize {
        if let Some(&index) = self.row_indices.get(&row) {
            return index;
        }
        let index = self.gallery.rows.len();
        self.span_count += row.len();
        self.gallery.rows.push(row.clone());
        self.row_indices.insert(row, index);
        index
    }
}
