//! `opendir` and its kin.

use std::ffi::c_int;
use std::{fs, io};

use super::errors::{Errno, Result};
use super::{library, paths};
use crate::c::Text;

/// wasi-libc's `struct dirent`, with room for a name.
#[repr(C)]
struct Dirent {
    inode: u64,
    kind: u8,
    name: [u8; 256],
}

struct Folder {
    path: String,
    names: std::vec::IntoIter<String>,
    current: Dirent,
}

fn names_in(path: &str) -> Result<Vec<String>> {
    let mut names: Vec<String> = vec![".".into(), "..".into()];
    if let Some(own) = library::names_in(path) {
        names.extend(own.into_iter().map(String::from));
    } else {
        let entries =
            paths::looking_at(path, || fs::read_dir(path)?.collect::<io::Result<Vec<_>>>())?;
        names.extend(
            entries
                .iter()
                .map(|entry| entry.file_name().to_string_lossy().into_owned()),
        );
    }
    Ok(names)
}

#[unsafe(no_mangle)]
extern "C" fn parley_opendir(path: Text) -> Option<Box<Folder>> {
    let path = paths::absolute(&path.lossy());
    let names = names_in(&path).map_err(Errno::set).ok()?.into_iter();
    Some(Box::new(Folder {
        path,
        names,
        current: Dirent {
            inode: 1,
            kind: 0,
            name: [0; 256],
        },
    }))
}

#[unsafe(no_mangle)]
extern "C" fn parley_readdir(folder: &mut Folder) -> Option<&Dirent> {
    let name = folder.names.next()?;
    folder.current.name.fill(0);
    folder.current.name[..255]
        .iter_mut()
        .zip(name.bytes())
        .for_each(|(place, byte)| *place = byte);
    Some(&folder.current)
}

#[unsafe(no_mangle)]
extern "C" fn parley_rewinddir(folder: &mut Folder) {
    folder.names = names_in(&folder.path).unwrap_or_default().into_iter();
}

#[unsafe(no_mangle)]
extern "C" fn parley_closedir(_: Box<Folder>) -> c_int {
    0
}
