//! Takes out of a component what every start would pay to load, and no run can use: the names of its
//! functions, and the exports of its modules that nothing imports. The Python runtime has thousands.
//!
//! Invariant: an export stays if any import or alias in the whole component has its name. The result may be
//! invalid where a function was declared only by its export, so the caller falls back on the whole.

use std::collections::HashSet;

use wasmparser::{
    BinaryReader, ComponentAlias, Encoding, ExportSectionReader, Parser, Payload, Result,
};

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
        let (id, length) = (reader.read_u8()?, reader.read_var_u32()?);
        let body = reader.read_bytes(length as usize)?;
        let body = match (encoding, id) {
            (_, CUSTOM) if BinaryReader::new(body, 0).read_string()? == "name" => continue,
            (Encoding::Component, CORE_MODULE) => &rewrite(body, Encoding::Module, names)?,
            (Encoding::Component, COMPONENT) => &rewrite(body, Encoding::Component, names)?,
            (Encoding::Module, CORE_EXPORTS) => &exports_in_use(body, names)?,
            _ => body,
        };
        out.push(id);
        out.extend(leb128(body.len()).iter().chain(body));
    }
    Ok(out)
}

fn exports_in_use(section: &[u8], names: &HashSet<&str>) -> Result<Vec<u8>> {
    let exports = ExportSectionReader::new(BinaryReader::new(section, 0))?;
    let exports = exports
        .into_iter_with_offsets()
        .collect::<Result<Vec<_>>>()?;
    let ends = exports
        .iter()
        .skip(1)
        .map(|(start, _)| *start)
        .chain([section.len()]);
    let kept = exports
        .iter()
        .zip(ends)
        .filter(|((_, export), _)| names.contains(export.name));
    let kept: Vec<&[u8]> = kept
        .map(|((start, _), end)| &section[*start..end])
        .collect();
    Ok([&leb128(kept.len())[..], &kept.concat()].concat())
}

/// In the format's longest form, which any `u32` may take.
fn leb128(number: usize) -> [u8; 5] {
    std::array::from_fn(|index| {
        (number >> (7 * index)) as u8 & 0x7f | if index < 4 { 0x80 } else { 0 }
    })
}
