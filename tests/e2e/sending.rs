//! Send rules, logins and the audit log.
