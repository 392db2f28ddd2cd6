//! The host's file calls, and their grants.
