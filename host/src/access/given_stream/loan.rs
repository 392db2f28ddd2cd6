//! Something that is lent to one borrower at a time.

use std::fmt;
use std::sync::{Arc, Mutex};

use crate::base::sync::lock;

/// Holds the thing between loans. A clone is another handle to the same shelf.
pub(crate) struct Shelf<T>(Arc<Mutex<Option<T>>>);

/// Dropping it puts the thing back on its shelf.
pub(crate) struct Loan<T: Default> {
    pub item: T,
    shelf: Shelf<T>,
}

impl<T: Default> Shelf<T> {
    pub fn new(item: T) -> Self {
        Self(Arc::new(Mutex::new(Some(item))))
    }

    /// None while it is on loan.
    pub fn borrow(&self) -> Option<Loan<T>> {
        let item = lock(&self.0).take()?;
        Some(Loan {
            item,
            shelf: self.clone(),
        })
    }

    pub fn is_on_loan(&self) -> bool {
        lock(&self.0).is_none()
    }
}

impl<T> Clone for Shelf<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for Shelf<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Shelf")
    }
}

impl<T: Default> fmt::Debug for Loan<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Loan")
    }
}

impl<T: Default> Drop for Loan<T> {
    fn drop(&mut self) {
        *lock(&self.shelf.0) = Some(std::mem::take(&mut self.item));
    }
}
