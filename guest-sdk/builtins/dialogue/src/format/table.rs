//! TOML tables with their keys in the order written, and faults that know their place.

use toml::de::{DeTable, DeValue};

/// A place in the file, in bytes.
pub type Offset = usize;
pub type Result<T> = std::result::Result<T, Fault>;

pub struct Fault {
    pub at: Offset,
    pub cause: String,
}

impl Fault {
    pub fn new(at: Offset, cause: impl ToString) -> Self {
        Self {
            at,
            cause: cause.to_string(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub key: &'a str,
    pub at: Offset,
    pub value: &'a DeValue<'a>,
}

pub fn entries<'a>(table: &'a DeTable<'a>) -> Vec<Entry<'a>> {
    let entries = table.iter().map(|(key, value)| Entry {
        key: key.get_ref(),
        at: key.span().start,
        value: value.get_ref(),
    });
    let mut entries: Vec<_> = entries.collect();
    entries.sort_by_key(|entry| entry.at);
    entries
}

/// A suggestion to append to a message, if a known name is near enough.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let name = name.to_lowercase();
    let scored = known
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&name, candidate), candidate));
    scored
        .filter(|(distance, _)| name.len() < 64 && *distance <= 1 + name.len() / 4)
        .min()
        .map(|(_, best)| format!("; did you mean `{best}`?"))
}

impl<'a> Entry<'a> {
    pub fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        Fault::new(self.at, cause)
    }

    pub fn wants(&self, wanted: &str) -> Fault {
        let found = match self.value {
            DeValue::String(text) => format!("{text:?}"),
            DeValue::Integer(number) => number.to_string(),
            DeValue::Float(number) => number.to_string(),
            DeValue::Boolean(on) => on.to_string(),
            DeValue::Array(_) => "this list".into(),
            other => format!("a {}", other.type_str()),
        };
        self.fault(format!("`{}` takes {wanted}, not {found}", self.key))
    }

    /// One entry of its value, if that is a table.
    pub fn field(&self, key: &str) -> Option<Entry<'a>> {
        entries(self.value.as_table()?)
            .into_iter()
            .find(|field| field.key == key)
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value
            .as_str()
            .ok_or_else(|| self.wants("text in quotes"))
    }

    pub fn flag(&self) -> Result<bool> {
        self.value
            .as_bool()
            .ok_or_else(|| self.wants("true or false"))
    }

    pub fn integer(&self) -> Option<i64> {
        self.value
            .as_integer()
            .and_then(|integer| i64::from_str_radix(integer.as_str(), integer.radix()).ok())
    }

    pub fn number(&self) -> Option<f64> {
        self.integer()
            .map(|integer| integer as f64)
            .or_else(|| self.value.as_float()?.as_str().parse().ok())
    }

    pub fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T> {
        let chosen = choices
            .iter()
            .find(|(name, _)| self.value.as_str() == Some(name))
            .map(|(_, value)| value.clone());
        chosen.ok_or_else(|| {
            self.wants(
                &choices
                    .iter()
                    .map(|(name, _)| format!("{name:?}"))
                    .collect::<Vec<_>>()
                    .join(" or "),
            )
        })
    }

    /// The items of a list, each with its own place.
    pub fn items(&self, wanted: &str) -> Result<Vec<Entry<'a>>> {
        let items = self.value.as_array().ok_or_else(|| self.wants(wanted))?;
        Ok(items
            .iter()
            .map(|item| Entry {
                key: self.key,
                at: item.span().start,
                value: item.get_ref(),
            })
            .collect())
    }

    /// The tables of a list, each with its place.
    pub fn tables(&self, wanted: &str) -> Result<Vec<(Offset, Vec<Entry<'a>>)>> {
        let table = |item: Entry<'a>| {
            Ok((
                item.at,
                entries(item.value.as_table().ok_or_else(|| item.wants(wanted))?),
            ))
        };
        self.items(wanted)?.into_iter().map(table).collect()
    }
}
