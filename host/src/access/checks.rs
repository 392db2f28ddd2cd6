//! The checks of grants that do not concern files or programs. A check that passes notes the use,
//! for a written policy.

use std::net::IpAddr;
use std::path::Path;

use super::address::Address;
use super::paths::PathUse;
use super::permissions::Permissions;
use super::text_pattern::TextPattern;
use crate::base::sync::lock;
use crate::ending::refusal::Refusal;

/// Bounds what a script can have the host remember by looking names up.
const MOST_RESOLVED: usize = 4096;

impl Permissions {
    pub fn check_interact(&self, action: &str) -> Result<(), Refusal> {
        if !self.interact {
            let flag = "--allow-interact".into();
            return Err(Refusal::denied("interact", action.into(), flag));
        }
        self.note(|used| used.interact = true);
        Ok(())
    }

    /// Notes no use, as an interpreter opens standard input for every script.
    pub fn check_stdin(&self) -> Result<(), Refusal> {
        if !self.stdin {
            let action = "reading standard input".into();
            return Err(Refusal::denied("stdin", action, "--allow-stdin".into()));
        }
        Ok(())
    }

    /// For facts about the machine and its users. A script that may read `/etc` could find them there.
    pub fn check_system(&self, action: &str) -> Result<(), Refusal> {
        let reads_etc = self.allows_path(Path::new("/etc"), PathUse::Read);
        self.check_system_unless(reads_etc, action)
    }

    /// For the ids of Parley's own process, which any program that the script starts could tell it.
    pub fn check_identity(&self) -> Result<(), Refusal> {
        if self.may_spawn() {
            self.note(|used| used.identity |= !used.is_searching);
            return Ok(());
        }
        self.check_system("asking for the ids of the process")
    }

    pub fn check_window_size(&self) -> Result<(), Refusal> {
        self.check_system_unless(self.stdin, "asking for the window's size")
    }

    fn check_system_unless(&self, has_other_grant: bool, action: &str) -> Result<(), Refusal> {
        if !self.system && !has_other_grant {
            let flag = "--allow-system".into();
            return Err(Refusal::denied("system", action.into(), flag));
        }
        self.note(|used| used.system |= !used.is_searching);
        Ok(())
    }

    /// For looking a host's name up, which a grant for any of its ports allows.
    pub fn check_host(&self, host: &str) -> Result<(), Refusal> {
        let host = host.to_ascii_lowercase();
        let names_host = |address: &Address| matches!(address, Address::Tcp(own, _) | Address::Telnet(own, _) if *own == host);
        let has_pattern = || {
            let mut ports = (0..=u16::MAX).map(|port| Address::Tcp(host.clone(), port));
            !self.address_patterns.is_empty() && ports.any(|own| self.pattern_for(&own).is_some())
        };
        if !self.all && !self.addresses.iter().any(names_host) && !has_pattern() {
            let flag = format!("--allow-connect tcp:{host}:PORT");
            let denial = Refusal::denied("connect", format!("looking up {host}"), flag);
            return Err(self.audit.denied("address", &host, denial));
        }
        self.audit
            .allowed("address", &host, &self.grant_name("allow-connect"))?;
        self.note(|used| used.looked_up_hosts.insert(host));
        Ok(())
    }

    /// From now on, a grant for this host also covers these addresses.
    pub fn note_resolved(&self, host: &str, addresses: &[IpAddr]) {
        let mut resolved = lock(&self.resolved);
        for address in addresses {
            if resolved.len() < MOST_RESOLVED {
                resolved.insert((*address, host.to_ascii_lowercase()));
            }
        }
    }

    /// `address` must be resolved already. `asked` is how the script wrote it.
    pub fn check_address(&self, address: &Address, asked: &str) -> Result<(), Refusal> {
        let mut names = self.names_of(address);
        names.push(address.clone());
        // A script that may send any bytes to a port could speak telnet there by itself.
        for name in names.clone() {
            if let Address::Telnet(host, port) = name {
                names.push(Address::Tcp(host, port));
            }
        }
        let is_granted = |name: &Address| {
            self.all || self.addresses.contains(name) || self.pattern_for(name).is_some()
        };
        let Some(granted) = names.into_iter().find(is_granted) else {
            let flag = format!("--allow-connect {address}");
            let denial = Refusal::denied("connect", format!("connecting to {asked}"), flag);
            return Err(self.audit.denied("address", &asked, denial));
        };
        let grant = match self.pattern_for(&granted) {
            Some(pattern) => format!("allow-connect {pattern}"),
            None => format!("allow-connect {granted}"),
        };
        self.audit
            .allowed("address", &asked, &self.grant_name(&grant))?;
        self.note(|used| used.addresses.insert(granted.to_string()));
        Ok(())
    }

    pub fn pattern_for(&self, address: &Address) -> Option<&TextPattern> {
        let text = address.to_string();
        let mut patterns = self.address_patterns.iter();
        patterns.find(|pattern| pattern.matches(text.as_bytes()))
    }

    /// For the audit log.
    pub(super) fn grant_name<'a>(&self, narrow: &'a str) -> &'a str {
        if self.all { "allow-all" } else { narrow }
    }

    /// A numeric address under each name that the script has looked up and found it by.
    fn names_of(&self, address: &Address) -> Vec<Address> {
        let (Address::Tcp(host, port) | Address::Telnet(host, port)) = address else {
            return Vec::new();
        };
        let Ok(number) = host.parse::<IpAddr>() else {
            return Vec::new();
        };
        lock(&self.resolved)
            .iter()
            .filter(|(found, _)| *found == number)
            .map(|(_, name)| match address {
                Address::Telnet(..) => Address::Telnet(name.clone(), *port),
                _ => Address::Tcp(name.clone(), *port),
            })
            .collect()
    }
}
