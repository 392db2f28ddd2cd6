//! Paths as text. Nothing here looks at a file.

/// What follows `folder` in `path`, with no slash at its start. None if `path` is not in or at `folder`.
pub fn below<'a>(folder: &[u8], path: &'a [u8]) -> Option<&'a [u8]> {
    match path.strip_prefix(folder)? {
        rest if rest.is_empty() || folder.is_empty() => Some(rest),
        rest => rest.strip_prefix(b"/"),
    }
}

pub fn is_absolute(path: &[u8]) -> bool {
    path.starts_with(b"/")
}

fn steps(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let all = path.split(|byte| *byte == b'/');
    all.filter(|step| !step.is_empty() && *step != b".")
}

fn from_root(steps: &[&[u8]]) -> Vec<u8> {
    [b"/", &steps.join(&b'/')[..]].concat()
}

/// `path` from the absolute `folder`. It keeps each `..`, as the name before one may be a link.
pub fn joined(folder: &[u8], path: &[u8]) -> Vec<u8> {
    let mut all = Vec::new();
    if !is_absolute(path) {
        all.extend(steps(folder));
    }
    all.extend(steps(path));
    from_root(&all)
}

/// Where an absolute path leads if none of its names is a link.
pub fn simplified(path: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    for step in steps(path) {
        if step == b".." {
            kept.pop();
        } else {
            kept.push(step);
        }
    }
    from_root(&kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn below_matches_whole_names() {
        assert_eq!(below(b"/usr/lib", b"/usr/lib/a/b"), Some(&b"a/b"[..]));
        assert_eq!(below(b"/usr/lib", b"/usr/lib"), Some(&b""[..]));
        assert_eq!(below(b"/usr/lib", b"/usr/libexec"), None);
        assert_eq!(below(b"", b"a/b"), Some(&b"a/b"[..]));
    }

    #[test]
    fn joining_keeps_a_step_back_and_bytes_that_are_not_text() {
        assert_eq!(joined(b"/a", b"./link/../\xe4"), b"/a/link/../\xe4");
        assert_eq!(joined(b"/a", b"//b/"), b"/b");
        assert_eq!(joined(b"/", b"."), b"/");
    }

    #[test]
    fn simplifying_stops_at_the_root() {
        assert_eq!(simplified(b"/a/b/../c/."), b"/a/c");
        assert_eq!(simplified(b"/a/../../.."), b"/");
    }
}
