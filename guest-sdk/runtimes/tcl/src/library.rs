//! Tcl's library, which is built in, and the places where that library searches by itself.

use parley_posix::built_in::{self, Library, PackedFile};
use parley_posix::names::below;
use parley_posix::packages::{self, Use};
use parley_posix::wit::invocation;

pub const ROOT: &str = "/usr/share/tcltk/tcl8.6";
/// Where Tcl looks for packages, beside `SHARED_FOLDER` and the folders of `--modules`.
const PACKAGE_FOLDERS: [&str; 4] = [
    "/usr/local/lib/tcltk",
    "/usr/local/share/tcltk",
    "/usr/lib/tcltk",
    "/usr/share/tcltk",
];
/// Tcl looks here too, but little that is here is Tcl's.
const SHARED_FOLDER: &str = "/usr/lib";
/// `clock` tries each.
const OTHER_ZONE_FOLDERS: [&str; 3] = [
    "/usr/share/lib/zoneinfo",
    "/usr/lib/zoneinfo",
    "/usr/local/etc/zoneinfo",
];

static LIBRARY: Library = Library {
    root: ROOT,
    files: FILES,
    unpack: |packed| miniz_oxide::inflate::decompress_to_vec(packed).ok(),
};
const FILES: &[PackedFile] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

pub fn install() {
    built_in::set_library(&LIBRARY);
    let mut folders = PACKAGE_FOLDERS.map(String::from).to_vec();
    folders.extend(invocation::module_folders());
    packages::classify_with(move |path| use_of(path, &folders));
}

fn use_of(path: &[u8], package_folders: &[String]) -> Use {
    let is_in = |folder: &str| below(folder.as_bytes(), path).is_some();
    let is_index = path.ends_with(b"/pkgIndex.tcl") || path.ends_with(b"/tclIndex");
    if path.ends_with(b"/.expect.rc") {
        return Use::Startup(&["DOTDIR", "HOME"]);
    }
    if OTHER_ZONE_FOLDERS.into_iter().any(is_in) {
        return Use::Search;
    }
    if let Some(folder) = package_folders.iter().find(|folder| is_in(folder)) {
        return if is_index {
            Use::Search
        } else {
            Use::Package(folder.clone())
        };
    }
    let Some(rest) = below(SHARED_FOLDER.as_bytes(), path) else {
        return Use::Scripts;
    };
    let is_tcls =
        rest.starts_with(b"tcl") || rest.starts_with(b"expect") || rest.ends_with(b".tcl");
    // `package require` looks at each name directly in the folder.
    let is_listed = !rest.contains(&b'/');
    if is_index {
        Use::Search
    } else if is_tcls || is_listed {
        Use::Package(SHARED_FOLDER.into())
    } else {
        Use::Scripts
    }
}
