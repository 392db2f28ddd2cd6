//! The page that `parley view` writes.
