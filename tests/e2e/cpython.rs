//! CPython's own tests, run inside Parley.
