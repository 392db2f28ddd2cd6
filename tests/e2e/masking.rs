//! Passwords and redactions in all that Parley writes.
