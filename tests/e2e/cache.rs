//! The compile cache never stops a run, and is never trusted blindly.

use std::fs;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::path::PathBuf;

use crate::support::*;

fn run_with_cache(folder: &Folder, cache: &str) {
    folder.write(
        "s.wasm",
        component("", "", "i32.const 0 i32.const 7 i32.store8 offset=4"),
    );
    let ran = folder
        .parley(&["run", "s.wasm"])
        .env("XDG_CACHE_HOME", folder.path(cache))
        .ran();
    assert_eq!((ran.status, ran.stderr.as_str()), (7, ""));
}

fn entries(folder: &Folder) -> Vec<PathBuf> {
    fs::read_dir(folder.path("cache/parley"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect()
}

#[test]
fn a_hit_leaves_its_private_entry_alone() {
    let folder = Folder::new();
    run_with_cache(&folder, "cache");
    let [entry] = &entries(&folder)[..] else {
        panic!("{:?}", entries(&folder))
    };
    let inode = entry.metadata().unwrap().ino();
    fs::hard_link(entry, folder.path("keeps-the-inode")).unwrap();
    run_with_cache(&folder, "cache");
    assert_eq!(entry.metadata().unwrap().ino(), inode);
    assert_eq!(
        fs::metadata(folder.path("cache/parley")).unwrap().mode() & 0o777,
        0o700
    );

    fs::set_permissions(entry, PermissionsExt::from_mode(0o666)).unwrap();
    run_with_cache(&folder, "cache");
    assert_ne!(
        entry.metadata().unwrap().ino(),
        inode,
        "an entry that others could write was loaded"
    );
}

#[test]
fn a_damaged_entry_is_rebuilt() {
    let folder = Folder::new();
    run_with_cache(&folder, "cache");
    let entry = entries(&folder).remove(0);
    let good = fs::read(&entry).unwrap();
    let mut flipped = good.clone();
    flipped[good.len() / 3] ^= 1;
    for damaged in [flipped, good[..good.len() / 2].to_vec(), Vec::new()] {
        fs::write(&entry, damaged).unwrap();
        run_with_cache(&folder, "cache");
        assert_eq!(fs::read(&entry).unwrap(), good);
    }
}

#[test]
fn a_cache_that_cannot_be_written_is_done_without() {
    let folder = Folder::new();
    folder.write("file", "").write("blocked/parley", "");
    for cache in ["file", "blocked", "/proc/self"] {
        run_with_cache(&folder, cache);
    }
}

#[test]
fn old_entries_make_room() {
    let folder = Folder::new();
    let old = folder
        .write(&format!("cache/parley/{}", "0".repeat(64)), "")
        .path(&format!("cache/parley/{}", "0".repeat(64)));
    fs::File::options()
        .write(true)
        .open(&old)
        .unwrap()
        .set_len(2 << 30)
        .unwrap();
    run_with_cache(&folder, "cache");
    assert!(entries(&folder).len() == 1 && !fs::exists(old).unwrap());
}

#[test]
fn a_cache_on_a_noexec_mount_is_still_used() {
    let folder = Folder::new();
    folder.write("s.wasm", component("", "", "")).write(
        "twice.sh",
        "mkdir cache && mount -t tmpfs -o noexec none cache && export XDG_CACHE_HOME=$PWD/cache && parley run s.wasm &&
         ln cache/parley/* cache/first && parley run s.wasm && stat -c %h cache/first",
    );
    folder
        .sh("unshare --map-root-user --mount sh twice.sh")
        .prints("2\n");
}

#[test]
fn an_entry_that_is_no_longer_read_through_is_still_rebuilt_when_damaged() {
    let folder = Folder::new();
    folder.write("s.toml", "[[step]]\nprint = 'ran'");
    let run = || {
        _ = folder
            .parley(&["run", "s.toml"])
            .env("XDG_CACHE_HOME", folder.path("cache"))
            .ran()
            .prints("ran\n")
    };
    eventually("the entry is stamped", || {
        run();
        entries(&folder).len() == 2
    });
    let entry = entries(&folder).into_iter().min().unwrap();
    let good = fs::read(&entry).unwrap();
    let modified = entry.metadata().unwrap().modified().unwrap();
    let file = fs::File::options().write(true).open(&entry).unwrap();
    file.write_all_at(&[!good[9000]], 9000)
        .and_then(|()| file.set_modified(modified))
        .unwrap();
    run();
    assert!(fs::read(&entry).unwrap() == good);
}
