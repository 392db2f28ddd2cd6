//! Gives each call on a file a path and a name that are the same in a recording and in its replay.
//!
//! A path is made absolute by its text alone, without asking the disk, which differs in a replay.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use crate::access::join_by_name;
use crate::calls::files::{
    AttributeCall, ContentsCall, EntryCall, FileCall, FileId, FileReply, Location, Lock, OpenFlags,
    SeekOrigin, Target,
};

pub(super) struct Names {
    pub current_folder: PathBuf,
    open: BTreeMap<FileId, PathBuf>,
    /// How many calls of each name there have been on each path.
    counts: HashMap<(PathBuf, String), u32>,
}

/// A call, as a recording knows it.
pub(super) struct NamedCall {
    pub path: PathBuf,
    /// The other path of a rename or a hard link.
    pub other_path: Option<PathBuf>,
    pub name: String,
}

impl Names {
    pub fn new(working_folder: PathBuf) -> Self {
        Self {
            current_folder: working_folder,
            open: BTreeMap::new(),
            counts: HashMap::new(),
        }
    }

    pub fn of_location(&self, location: &Location) -> PathBuf {
        let start = match location.at {
            Some(file) => self.of_file(file),
            None => self.current_folder.clone(),
        };
        join_by_name(start, &location.path)
    }

    pub fn of_file(&self, file: FileId) -> PathBuf {
        self.open.get(&file).cloned().unwrap_or_default()
    }

    fn of_target(&self, target: &Target) -> PathBuf {
        match target {
            Target::Path(location) | Target::Link(location) => self.of_location(location),
            Target::Open(file) => self.of_file(*file),
        }
    }

    pub fn of_call(&self, call: &FileCall) -> NamedCall {
        let path = match call {
            FileCall::Open { location, .. }
            | FileCall::Entry(location, _)
            | FileCall::ReadLink(location)
            | FileCall::RealPath(location) => self.of_location(location),
            FileCall::Close(file) | FileCall::Contents(file, _) => self.of_file(*file),
            FileCall::Attribute(target, _) | FileCall::ChangeFolder(target) => {
                self.of_target(target)
            }
            FileCall::CurrentFolder | FileCall::Umask | FileCall::SetUmask(_) => {
                self.current_folder.clone()
            }
        };
        let other_path = match call {
            FileCall::Entry(_, EntryCall::RenameTo(new)) => Some(self.of_location(new)),
            FileCall::Entry(_, EntryCall::MakeHardLink { of }) => Some(self.of_target(of)),
            _ => None,
        };
        let mut name = name_of(call);
        if let Some(other) = &other_path {
            name += &format!(" {}", other.display());
        }
        NamedCall {
            path,
            other_path,
            name,
        }
    }

    /// Counts a call, and says how many of its kind came before it.
    pub fn count(&mut self, call: &NamedCall) -> u32 {
        let count = self
            .counts
            .entry((call.path.clone(), call.name.clone()))
            .or_default();
        std::mem::replace(count, count.saturating_add(1))
    }

    /// Keeps up with a call that has succeeded.
    pub fn follow(&mut self, call: &FileCall, named: &NamedCall, reply: &FileReply) {
        match (call, reply, &named.other_path) {
            (FileCall::Open { file, .. }, FileReply::Done, _) => {
                _ = self.open.insert(*file, named.path.clone())
            }
            (FileCall::Close(file), ..) => _ = self.open.remove(file),
            (FileCall::ChangeFolder(_), ..) => self.current_folder = named.path.clone(),
            (FileCall::Entry(_, EntryCall::RenameTo(_)), _, Some(new)) => {
                self.rename(&named.path, new)
            }
            _ => {}
        }
    }

    fn rename(&mut self, old: &Path, new: &Path) {
        for path in self.open.values_mut().chain([&mut self.current_folder]) {
            if let Ok(rest) = path.strip_prefix(old) {
                *path = join_by_name(new.into(), rest);
            }
        }
    }
}

/// These names are part of the recording's format.
fn name_of(call: &FileCall) -> String {
    match call {
        FileCall::Open { flags, mode, .. } => name_of_opening(flags, *mode),
        FileCall::Contents(_, call) => name_of_contents_call(call),
        FileCall::Attribute(target, call) => {
            let of = match target {
                Target::Path(_) => "",
                Target::Link(_) => " of link",
                Target::Open(_) => " while open",
            };
            name_of_attribute_call(call) + of
        }
        FileCall::Entry(_, call) => match call {
            EntryCall::MakeFolder { mode } => format!("make folder {mode:o}"),
            EntryCall::MakeNamedPipe { mode } => format!("make pipe {mode:o}"),
            EntryCall::MakeLink { contents } => {
                format!("link to {}", Path::new(".").join(contents).display())
            }
            EntryCall::MakeHardLink { .. } => "hard link to".into(),
            EntryCall::RenameTo(_) => "rename to".into(),
            EntryCall::RemoveFile => "remove file".into(),
            EntryCall::RemoveFolder => "remove folder".into(),
        },
        FileCall::Close(_) => "close".into(),
        FileCall::ReadLink(_) => "read link".into(),
        FileCall::RealPath(_) => "real path".into(),
        FileCall::CurrentFolder => "current folder".into(),
        FileCall::ChangeFolder(_) => "change folder".into(),
        FileCall::Umask => "umask".into(),
        FileCall::SetUmask(_) => "set umask".into(),
    }
}

fn name_of_opening(flags: &OpenFlags, mode: u32) -> String {
    let words = [
        (flags.read || !flags.write, " read"),
        (flags.write, " write"),
        (flags.append, " append"),
        (flags.truncate, " truncate"),
        (flags.exclusive, " exclusive"),
        (flags.folder, " folder"),
        (flags.no_follow, " no-follow"),
        (flags.create, &format!(" create {mode:o}")),
    ];
    let mut name = String::from("open");
    for (is_set, word) in words {
        if is_set {
            name += word;
        }
    }
    name
}

fn name_of_contents_call(call: &ContentsCall) -> String {
    let word_for = |lock: &Lock| match lock {
        Lock::Shared => "lock shared",
        Lock::Exclusive => "lock exclusive",
        Lock::Unlocked => "unlock",
    };
    match call {
        ContentsCall::Read { .. } => "read".into(),
        ContentsCall::Write { .. } => "write".into(),
        ContentsCall::Seek {
            offset,
            origin: SeekOrigin::Start,
        } => format!("seek {offset}"),
        ContentsCall::Seek {
            offset,
            origin: SeekOrigin::Current,
        } => format!("seek {offset} from here"),
        ContentsCall::Seek {
            offset,
            origin: SeekOrigin::End,
        } => format!("seek {offset} from end"),
        ContentsCall::SetLength(length) => format!("set length {length}"),
        ContentsCall::SetAppend(on) => format!("set append {on}"),
        ContentsCall::FlushToDisk => "flush".into(),
        ContentsCall::List => "list".into(),
        ContentsCall::Lock(lock) => word_for(lock).into(),
        ContentsCall::LockRange {
            lock,
            start,
            length,
        } => format!("{} {start} {length}", word_for(lock)),
    }
}

fn name_of_attribute_call(call: &AttributeCall) -> String {
    let shown = |id: &Option<u32>| id.map_or(-1, i64::from);
    match call {
        AttributeCall::Metadata => "metadata".into(),
        AttributeCall::CheckAccess(wanted) => format!("access {wanted}"),
        AttributeCall::Space => "space".into(),
        AttributeCall::SetMode(mode) => format!("set mode {mode:o}"),
        AttributeCall::SetOwner { user, group } => {
            format!("set owner {} {}", shown(user), shown(group))
        }
        AttributeCall::SetTimes { .. } => "set times".into(),
    }
}
