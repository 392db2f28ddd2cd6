//! `dirent.h`.

use std::ffi::c_int;

use crate::c::Text;
use crate::errors::Errno;
use crate::metadata::names_in;

/// wasi-libc's `struct dirent`, with room for the longest name. It says nothing but the name.
#[repr(C)]
struct Dirent {
    inode: u64,
    kind: u8,
    /// Ends with NUL.
    name: [u8; 256],
}

/// A `DIR`.
struct Folder {
    path: Vec<u8>,
    /// Those that have yet to be read.
    names: std::vec::IntoIter<Vec<u8>>,
    current: Dirent,
}

#[unsafe(no_mangle)]
extern "C" fn parley_opendir(path: Text) -> Option<Box<Folder>> {
    let names = names_in(path.bytes()).map_err(Errno::set).ok()?;
    Some(Box::new(Folder {
        path: path.bytes().into(),
        names: names.into_iter(),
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
    let room = &mut folder.current.name;
    let length = name.len().min(room.len() - 1);
    room[..length].copy_from_slice(&name[..length]);
    room[length] = 0;
    Some(&folder.current)
}

/// A folder that is gone has no names.
#[unsafe(no_mangle)]
extern "C" fn parley_rewinddir(folder: &mut Folder) {
    folder.names = names_in(&folder.path).unwrap_or_default().into_iter();
}

#[unsafe(no_mangle)]
extern "C" fn parley_closedir(_: Box<Folder>) -> c_int {
    0
}
