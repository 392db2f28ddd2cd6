//! Writes a recording as the run goes, one whole line at a time.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use tempfile::TempPath;

use super::entry::Header;
use crate::base::error::Error;
use crate::os::run_handle::Handle;
use crate::os::stoppable::write_fd;

/// How much of what has gone down a pipe is kept, to be read back.
const MOST_KEPT: usize = 16 << 20;

pub(crate) struct Writer {
    file: File,
    path: PathBuf,
    /// Until `commit`, lines go here and an earlier recording stays as it is.
    draft: Option<TempPath>,
    /// The first lines, if `file` is a pipe or a device, and so cannot be read or changed.
    kept: Option<Vec<u8>>,
    /// So that a pipe whose reader has stalled cannot keep the run from being stopped.
    handle: Handle,
    lines: u64,
    /// About how many bytes have been written.
    length: u64,
}

impl Writer {
    pub fn create(path: &Path, header: &Header, handle: &Handle) -> Result<Self, Error> {
        let open = || -> io::Result<Self> {
            if path.metadata().is_ok_and(|found| !found.is_file()) {
                return Ok(Self {
                    file: File::options().write(true).open(path)?,
                    path: path.into(),
                    draft: None,
                    kept: Some(Vec::new()),
                    handle: handle.clone(),
                    lines: 0,
                    length: 0,
                });
            }
            let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
            let permissions = path
                .metadata()
                .map_or(PermissionsExt::from_mode(0o666), |earlier| {
                    earlier.permissions()
                });
            let folder = path
                .parent()
                .filter(|folder| folder.is_dir())
                .ok_or_else(|| io::Error::other("its folder does not exist"))?;
            let (file, draft) = tempfile::Builder::new()
                .prefix(".parley-")
                .permissions(permissions)
                .tempfile_in(folder)?
                .into_parts();
            Ok(Self {
                file,
                path,
                draft: Some(draft),
                kept: None,
                handle: handle.clone(),
                lines: 0,
                length: 0,
            })
        };
        let mut writer = open().map_err(Error::file("write the recording", path))?;
        writer.write(header)?;
        Ok(writer)
    }

    pub fn write(&mut self, value: &impl Serialize) -> Result<(), Error> {
        let failed = Error::file("write the recording", &self.path);
        let mut line = serde_json::to_vec(value).map_err(|error| failed(error.into()))?;
        line.push(b'\n');
        let written = match self.kept {
            None => self.file.write_all(&line),
            // Once the run is being stopped, the recording is cut short.
            Some(_) => write_fd(self.file.as_fd(), &line, &self.handle).unwrap_or(Ok(())),
        };
        written.map_err(failed)?;
        self.lines += 1;
        self.length += line.len() as u64;
        if let Some(kept) = &mut self.kept
            && kept.len() < MOST_KEPT
        {
            kept.extend(line);
        }
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn lines(&self) -> u64 {
        self.lines
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    /// Visits each line so far, with its number.
    pub fn read_back(&self, mut visit: impl FnMut(u64, &[u8])) -> Result<(), Error> {
        let mut read = || -> io::Result<()> {
            let source: Box<dyn BufRead> = match &self.kept {
                Some(kept) => Box::new(&kept[..]),
                None => {
                    (&self.file).rewind()?;
                    Box::new(BufReader::new(&self.file))
                }
            };
            // Reading to the end leaves the file's position where the next line goes.
            for (number, line) in (1..).zip(source.split(b'\n')) {
                visit(number, &line?);
            }
            Ok(())
        };
        read().map_err(Error::file("read the recording", &self.path))
    }

    /// Replaces each line so far for which `change` gives another. What has gone down a pipe stays as it was.
    pub fn rewrite(
        &mut self,
        mut change: impl FnMut(u64, &[u8]) -> Option<Vec<u8>>,
    ) -> Result<(), Error> {
        if self.kept.is_some() {
            return Ok(());
        }
        let mut rewrite = |mut file: &File| -> io::Result<()> {
            let mut copy = BufWriter::new(tempfile::tempfile_in(
                self.path.parent().unwrap_or(&self.path),
            )?);
            file.rewind()?;
            for (number, line) in (1..).zip(BufReader::new(file).split(b'\n')) {
                let line = line?;
                copy.write_all(&change(number, &line).unwrap_or(line))?;
                copy.write_all(b"\n")?;
            }
            copy.rewind()?;
            file.rewind()?;
            let length = io::copy(copy.get_mut(), &mut file)?;
            file.set_len(length)
        };
        rewrite(&self.file).map_err(Error::file("write the recording", &self.path))
    }

    pub fn is_draft(&self) -> bool {
        self.draft.is_some()
    }

    pub fn would_replace(&self) -> bool {
        self.is_draft() && self.path.metadata().is_ok_and(|earlier| earlier.len() > 0)
    }

    pub fn commit(&mut self) -> Result<(), Error> {
        let renamed = self
            .draft
            .take()
            .map_or(Ok(()), |draft| draft.persist(&self.path));
        renamed.map_err(|failure| Error::file("write the recording", &self.path)(failure.error))
    }
}
