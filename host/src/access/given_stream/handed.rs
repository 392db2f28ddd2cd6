//! All the streams that one run is handed.

use std::collections::BTreeMap;
use std::path::Path;

use super::source::{Given, Origin, Source};
use crate::access::secrets::Secrets;
use crate::base::error::Error;

/// Each by its name. The stream of `given()` has none.
#[derive(Default)]
pub(crate) struct Handed(BTreeMap<Option<String>, Given>);

impl Handed {
    /// Looks each source up, and borrows those that are connections.
    pub fn new(sources: impl IntoIterator<Item = (Option<String>, Source)>) -> Result<Self, Error> {
        let mut handed = Self::default();
        for (name, Source(mut origin)) in sources {
            if let Origin::Connection(shelf) = &origin {
                let fault = "the connection is lent to another run or plugin, which must end first";
                origin =
                    Origin::Borrowed(shelf.borrow().ok_or_else(|| Error::Invalid(fault.into()))?);
            }
            handed.0.insert(name, Given::look_up(origin));
        }
        Ok(handed)
    }

    pub fn has_unnamed(&self) -> bool {
        self.0.contains_key(&None)
    }

    pub fn names(&self) -> Vec<String> {
        self.0.keys().flatten().cloned().collect()
    }

    pub fn has_borrowed(&self) -> bool {
        self.0
            .values()
            .any(|given| matches!(given.origin, Origin::Borrowed(_)))
    }

    pub fn programs(&self) -> Vec<&Path> {
        self.0.values().filter_map(Given::program).collect()
    }

    /// A connection may print any secret that it has ever been sent. So this run must mask those of earlier
    /// borrowers, and later ones must mask this run's.
    pub fn share_masks(&mut self, secrets: &mut Secrets) {
        for given in self.0.values_mut() {
            if let Origin::Borrowed(loan) = &mut given.origin {
                loan.item.masked.mask_also(secrets);
                secrets.mask_also(&loan.item.masked);
            }
        }
    }

    pub fn take(&mut self, name: Option<&str>) -> Option<Given> {
        self.0.remove(&name.map(String::from))
    }
}
