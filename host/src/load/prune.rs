//! Takes out of a component what every start would pay to load, and no run can use: the names of its
//! functions, and the exports of its modules that nothing imports. The Python runtime has thousands.
//!
//! Invariant: an export stays if any import or alias in the whole component has its name. The result may be
//! invalid where a function was declared only by its export, so the caller falls back on the whole.

use std::collections::HashSet;

use wasmparser::{
    BinaryReader, ComponentAlias, Encoding, ExportSectionReader, Parser, Payload, Result,
};

use crate::base::leb128;

const HEADER: usize = 8;
const CUSTOM: u8 = 0;
const CORE_MODULE: u8 = 1;
const COMPONENT: u8 = 4;
const CORE_EXPORTS: u8 = 7;

pub(super) fn pruned(component: &[u8]) -> Result<Vec<u8>> {
    rewrite(component, Encoding::Component, &names_in_use(component)?)
}

fn names_in_use(component: &[u8]) -> Result<HashSet<&str>> {
    let mut names = HashSet::new();
    for payload in Parser::new(0).parse_all(component) {
        match payload? {
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    names.insert(import?.name);
                }
            }
            Payload::ComponentAliasSection(aliases) => {
                for alias in aliases {
                    if let ComponentAlias::CoreInstanceExport { name, .. } = alias? {
                        names.insert(name);
                    }
                }
            }
            _ => {}
        }
    }
    Ok(names)
}

fn rewrite(wasm: &[u8], encoding: Encoding, names: &HashSet<&str>) -> Result<Vec<u8>> {
    let mut reader = BinaryReader::new(wasm, 0);
    let mut out = reader.read_bytes(HEADER)?.to_vec();
    while !reader.eof() {
        let id = reader.read_u8()?;
        let length = reader.read_var_u32()?;
        let body = reader.read_bytes(length as usize)?;
        let body = match (encoding, id) {
            (_, CUSTOM) if BinaryReader::new(body, 0).read_string()? == "name" => continue,
            (Encoding::Component, CORE_MODULE) => &rewrite(body, Encoding::Module, names)?,
            (Encoding::Component, COMPONENT) => &rewrite(body, Encoding::Component, names)?,
            (Encoding::Module, CORE_EXPORTS) => &exports_in_use(body, names)?,
            _ => body,
        };
        out.push(id);
        out.extend(leb128::padded(body.len()));
        out.extend(body);
    }
    Ok(out)
}

fn exports_in_use(section: &[u8], names: &HashSet<&str>) -> Result<Vec<u8>> {
    let exports = ExportSectionReader::new(BinaryReader::new(section, 0))?;
    let exports = exports
        .into_iter_with_offsets()
        .collect::<Result<Vec<_>>>()?;
    let mut kept: Vec<&[u8]> = Vec::new();
    for (index, (start, export)) in exports.iter().enumerate() {
        let next = exports.get(index + 1);
        let end = next.map_or(section.len(), |(start, _)| *start);
        if names.contains(export.name) {
            kept.push(&section[*start..end]);
        }
    }
    Ok([&leb128::padded(kept.len())[..], &kept.concat()].concat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::ENGINE_GUEST;

    fn core_exports(component: &[u8]) -> Vec<&str> {
        let mut names = Vec::new();
        for payload in Parser::new(0).parse_all(component) {
            if let Payload::ExportSection(section) = payload.unwrap() {
                names.extend(section.into_iter().map(|export| export.unwrap().name));
            }
        }
        names
    }

    #[test]
    fn exactly_the_exports_that_are_used_stay() {
        let whole = ENGINE_GUEST.bytes;
        let used = names_in_use(&whole).unwrap();
        let mut wanted = core_exports(&whole);
        wanted.retain(|name| used.contains(name));
        assert!(wanted.contains(&"memory"));
        assert_eq!(core_exports(&pruned(&whole).unwrap()), wanted);
    }
}
