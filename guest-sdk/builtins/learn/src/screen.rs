//! What learning needs of the screen.

use parley::Conversation;

/// What programs draw in place of a password's characters.
pub const MASKS: [char; 9] = ['*', '•', '●', '·', '∙', '⬤', '＊', '▪', '⦁'];

#[derive(Clone, Default)]
pub struct Screen {
    /// Without trailing blanks. Text that is drawn in its background's colour is `*`.
    pub rows: Vec<String>,
    /// The cursor's, which may be past the last of `rows`.
    pub row: usize,
    /// The text to the left of the cursor.
    pub before_cursor: String,
    /// The program draws anywhere on it, and does not write line after line.
    pub is_full: bool,
    /// The program draws over what it has written. Every full screen is also redrawn.
    pub is_redrawn: bool,
}

impl Screen {
    pub fn of(program: &Conversation) -> parley::Result<Self> {
        let plain = program.screen()?;
        let display = program.display()?;
        let row = usize::from(plain.row);
        let text_of = |cells: &[parley::Cell]| cells.iter().map(visible_text).collect::<String>();
        let rows = display.cells.iter().map(|cells| text_of(cells));
        let before_cursor = display.cells.get(row).and_then(|cells| {
            let column = usize::from(plain.column);
            cells.get(..column)
        });
        let mut screen = Self::new(rows, row, text_of(before_cursor.unwrap_or_default()));
        screen.is_full |= plain.alternate;
        screen.is_redrawn |= plain.alternate || !display.cursor_visible;
        Ok(screen)
    }

    pub fn new(rows: impl Iterator<Item = String>, row: usize, before_cursor: String) -> Self {
        let mut rows: Vec<String> = rows.map(|text| text.trim_end().to_owned()).collect();
        while rows.last().is_some_and(String::is_empty) {
            rows.pop();
        }
        let below = rows.get(row + 1..).unwrap_or_default();
        Self {
            // `dialog` and its kin draw on the ordinary screen.
            is_full: below.iter().any(|text| text.contains(is_drawing)),
            is_redrawn: !below.is_empty(),
            rows,
            row,
            before_cursor,
        }
    }

    pub fn text(&self) -> String {
        self.rows.join("\n")
    }

    pub fn row_at(&self, index: usize) -> &str {
        self.rows.get(index).map_or("", String::as_str)
    }

    pub fn cursor_row(&self) -> &str {
        self.row_at(self.row)
    }

    /// The numbers of the rows whose text is not that of `earlier`.
    pub fn changed_rows(&self, earlier: &Self) -> Vec<usize> {
        let count = self.rows.len().max(earlier.rows.len());
        (0..count)
            .filter(|&index| self.row_at(index) != earlier.row_at(index))
            .collect()
    }

    /// Whether this is another page or box altogether.
    pub fn has_replaced(&self, earlier: &Self) -> bool {
        let written = earlier.rows.iter().filter(|text| !text.is_empty()).count();
        self.changed_rows(earlier).len() > (written / 2).max(3)
    }

    /// How many masks there are beyond those of `earlier`. One that was `typed` is no mask.
    pub fn new_masks(&self, earlier: &Self, typed: &str) -> usize {
        let count = |screen: &Self, mask: char| screen.text().matches(mask).count();
        MASKS
            .into_iter()
            .filter(|&mask| typed.chars().any(|c| c != mask))
            .map(|mask| count(self, mask).saturating_sub(count(earlier, mask)))
            .max()
            .unwrap_or(0)
    }
}

fn visible_text(cell: &parley::Cell) -> &str {
    let is_blended = cell.foreground == cell.background && cell.foreground != "default";
    // `dialog` draws borders in bold white on white, counting on a terminal that makes bold bright.
    if is_blended && !cell.bold && !cell.text.trim().is_empty() {
        "*"
    } else {
        &cell.text
    }
}

/// A line or a block, of which boxes are made.
pub fn is_drawing(c: char) -> bool {
    ('\u{2500}'..='\u{259f}').contains(&c)
}
