//! Finds passwords in what was written before anyone could know them for what they are.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use memchr::memmem;

use crate::access::secrets::Masker;

const MOST_KEPT: usize = 4 << 20;

/// The start of what went somewhere that cannot be changed afterwards.
#[derive(Default)]
pub(crate) struct Written(Vec<u8>);

impl Written {
    pub fn add(&mut self, bytes: &[u8]) {
        if self.0.len() < MOST_KEPT {
            self.0.extend_from_slice(bytes);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of each line that has one of these in it.
    pub fn lines_with(&self, passwords: &[Vec<u8>]) -> BTreeSet<u64> {
        let mut lines = BTreeSet::new();
        for password in passwords {
            let mut line = 1;
            let mut counted = 0;
            for start in memmem::find_iter(&self.0, password) {
                line += memchr::memchr_iter(b'\n', &self.0[counted..start]).count() as u64;
                counted = start;
                lines.insert(line);
            }
        }
        lines
    }
}

/// Masks a whole file in place. It must be open for reading and writing.
pub(crate) fn mask_file(mut file: &File, masker: &Masker) -> io::Result<()> {
    let mut copy = BufWriter::new(tempfile::tempfile()?);
    let mut is_changed = false;
    file.rewind()?;
    let mut reader = BufReader::new(file);
    let mut line = Vec::new();
    while reader.read_until(b'\n', &mut line)? > 0 {
        let hidden = masker.hide(&line);
        is_changed |= hidden != line;
        copy.write_all(&hidden)?;
        line.clear();
    }
    if is_changed {
        copy.rewind()?;
        file.set_len(0)?;
        file.rewind()?;
        io::copy(copy.get_mut(), &mut file)?;
    }
    Ok(())
}
