//! What `parley build` adds to the end of a component, each as a custom section.

use wasmparser::BinaryReader;

use super::leb128;

/// A project's `plugin.policy`. It comes first.
pub(crate) const POLICY: &str = "parley:policy";
/// An interpreted project's files. `invocation.bundle` in the WIT has the format.
pub(crate) const BUNDLE: &str = "parley:bundle";

const CUSTOM_SECTION: u8 = 0;
const HEADER: &[u8] = b"\0asm\x0d\0\x01\0";

/// A file, taken apart.
#[derive(Debug, PartialEq)]
pub(crate) struct Sections<'a> {
    /// All that comes before the other two. For a file that is no component, that is all of it.
    pub component: &'a [u8],
    pub policy: Option<&'a str>,
    pub bundle: Option<&'a str>,
}

impl<'a> Sections<'a> {
    pub fn of(file: &'a [u8]) -> Self {
        let mut component = file;
        let bundle = take_last(&mut component, BUNDLE);
        let policy = take_last(&mut component, POLICY);
        Self {
            component,
            policy,
            bundle,
        }
    }

    pub fn joined(&self) -> Vec<u8> {
        let mut file = self.component.to_vec();
        for (name, text) in [(POLICY, self.policy), (BUNDLE, self.bundle)] {
            if let Some(text) = text {
                file.push(CUSTOM_SECTION);
                file.extend(leb128::padded(1 + name.len() + text.len()));
                file.push(name.len() as u8);
                file.extend(name.as_bytes());
                file.extend(text.as_bytes());
            }
        }
        file
    }
}

/// Takes the last section off, if it has this name.
fn take_last<'a>(component: &mut &'a [u8], name: &str) -> Option<&'a str> {
    let mut reader = BinaryReader::new(component.strip_prefix(HEADER)?, 0);
    loop {
        let start = HEADER.len() + reader.current_position();
        let id = reader.read_u8().ok()?;
        let mut section = reader.read_reader().ok()?;
        if !reader.eof() {
            continue;
        }
        if id != CUSTOM_SECTION || section.read_string().ok()? != name {
            return None;
        }
        let text = str::from_utf8(section.read_bytes(section.bytes_remaining()).ok()?).ok()?;
        *component = &component[..start];
        return Some(text);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::LEARN_GUEST;

    #[test]
    fn each_section_comes_off_as_it_went_on() {
        let long = "é".repeat(100);
        for policy in [None, Some(""), Some("confine = true")] {
            for bundle in [None, Some(long.as_str())] {
                let sections = Sections {
                    component: &LEARN_GUEST.bytes,
                    policy,
                    bundle,
                };
                assert!(Sections::of(&sections.joined()) == sections);
            }
        }
    }

    #[test]
    fn any_other_file_is_left_whole() {
        let mut sections = Sections::of(HEADER);
        sections.bundle = Some("{}");
        let joined = sections.joined();
        for file in [HEADER, &joined[..joined.len() - 1], b"print(1)", b""] {
            assert_eq!(Sections::of(file).component, file);
        }
    }
}
