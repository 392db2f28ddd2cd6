//! Lets a recording replay in another checkout, and for another user.
//!
//! A script may put its own path in a command or a send. So in a replay it is told the recorded working
//! folder, script's folder and home folder, and each path below one of those leads to the real one.

use std::path::{Path, PathBuf};

use crate::access::{join_by_name, without_links};
use crate::backend::recording::Places;

/// With no folders, as in a live run, it changes no path.
#[derive(Clone, Default)]
pub(crate) struct Relocation {
    /// The working folder comes first, and wins a tie.
    folders: Vec<Moved>,
}

#[derive(Clone)]
struct Moved {
    recorded: PathBuf,
    real: PathBuf,
}

impl Places {
    /// Where this run is. `script` is the script's path as the operator wrote it.
    pub fn here(working_folder: &Path, script: &Path) -> Self {
        let text = |path: &Path| path.display().to_string();
        Self {
            working_folder: text(working_folder),
            script_folder: text(&folder_of(working_folder, script)),
            home: std::env::var_os("HOME").map(|home| text(home.as_ref())),
        }
    }
}

impl Relocation {
    pub fn new(places: &Places, working_folder: &Path, script: &Path) -> Self {
        let script_folder = Path::new(&places.script_folder);
        let mut folders = vec![
            Moved {
                recorded: folder_to_reach(script_folder, script)
                    .unwrap_or(places.working_folder.clone().into()),
                real: working_folder.into(),
            },
            Moved {
                recorded: script_folder.into(),
                real: folder_of(working_folder, script),
            },
        ];
        if let Some(recorded) = &places.home
            && let Some(real) = std::env::var_os("HOME")
        {
            folders.push(Moved {
                recorded: recorded.into(),
                real: without_links(real.as_ref()),
            });
        }
        Self { folders }
    }

    /// The working folder that the script is told of.
    pub fn working_folder(&self) -> Option<&Path> {
        Some(&self.folders.first()?.recorded)
    }

    /// Where a path that the script names really is.
    pub fn real(&self, path: &Path) -> PathBuf {
        let Some((moved, rest)) = self.nearest(path, |moved| &moved.recorded) else {
            return path.into();
        };
        // An argument may name a real place that lies inside a recorded one.
        let is_real_already = self
            .nearest(path, |moved| &moved.real)
            .is_some_and(|(_, real_rest)| real_rest.iter().count() < rest.iter().count());
        if is_real_already {
            return path.into();
        }
        with_end(&moved.real, rest, path)
    }

    /// A real path, as the script is to know it.
    pub fn shown(&self, path: &Path) -> PathBuf {
        match self.nearest(path, |moved| &moved.real) {
            Some((moved, rest)) => with_end(&moved.recorded, rest, path),
            None => path.into(),
        }
    }

    /// The deepest folder that holds `path` on one side, and the rest of the path. The root holds every
    /// path, and so stands only for itself.
    fn nearest<'a>(&self, path: &'a Path, side: fn(&Moved) -> &Path) -> Option<(&Moved, &'a Path)> {
        let holding = self.folders.iter().filter_map(|moved| {
            let rest = path.strip_prefix(side(moved)).ok()?;
            let is_root = side(moved).parent().is_none();
            (!is_root || rest.as_os_str().is_empty()).then_some((moved, rest))
        });
        holding.min_by_key(|(_, rest)| rest.iter().count())
    }
}

fn folder_of(working_folder: &Path, script: &Path) -> PathBuf {
    join_by_name(working_folder.into(), script.parent().unwrap_or(script))
}

/// The folder from which the relative path `script` leads into `script_folder`. A test may be recorded in
/// its own folder, and replayed from the top of the project.
fn folder_to_reach(script_folder: &Path, script: &Path) -> Option<PathBuf> {
    let way = script.parent()?;
    let way = way.strip_prefix(".").unwrap_or(way);
    if way.is_absolute() || !script_folder.ends_with(way) {
        return None;
    }
    script_folder
        .ancestors()
        .nth(way.iter().count())
        .map(PathBuf::from)
}

/// Joins `rest` to a folder, and keeps the slash or the `/.` that the `whole` path ended in.
fn with_end(folder: &Path, rest: &Path, whole: &Path) -> PathBuf {
    let mut path = folder.to_path_buf();
    path.extend(rest);
    let text = whole.as_os_str().as_encoded_bytes();
    if text.ends_with(b"/.") {
        path.push(".");
    } else if text.ends_with(b"/") {
        path.push("");
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    fn relocation(recorded: (&str, &str), real: (&str, &str)) -> Relocation {
        let mut places = Places::here(Path::new(recorded.0), Path::new(recorded.1));
        places.home = None;
        Relocation::new(&places, Path::new(real.0), Path::new(real.1))
    }

    fn real(relocation: &Relocation, path: &str) -> String {
        relocation.real(Path::new(path)).display().to_string()
    }

    #[test]
    fn a_moved_checkout_is_shown_where_it_was() {
        let moved = relocation(("/desk/job", "a.py"), ("/ci/1", "a.py"));
        assert_eq!(moved.working_folder(), Some(Path::new("/desk/job")));
        assert_eq!(real(&moved, "/desk/job/out/"), "/ci/1/out/");
        assert_eq!(
            moved.shown(Path::new("/ci/1/out")),
            Path::new("/desk/job/out")
        );
        for unmoved in ["/desk/jobs", "/etc/hosts", "out", ""] {
            assert_eq!(real(&moved, unmoved), unmoved);
        }
    }

    #[test]
    fn a_script_finds_its_recorded_folder_from_another_working_folder() {
        let moved = relocation(("/desk/job/tests", "a.py"), ("/ci/1", "./tests/a.py"));
        assert_eq!(moved.working_folder(), Some(Path::new("/desk/job")));
        assert_eq!(real(&moved, "/desk/job/tests/tool"), "/ci/1/tests/tool");
    }

    #[test]
    fn a_real_path_inside_the_recorded_folder_stays() {
        let moved = relocation(("/job", "a.py"), ("/job/copy", "a.py"));
        assert_eq!(real(&moved, "/job/data"), "/job/copy/data");
        assert_eq!(real(&moved, "/job/copy/data"), "/job/copy/data");
    }
}
