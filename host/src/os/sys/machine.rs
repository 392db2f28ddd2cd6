//! What the C library knows of the machine, its users and its services.

use std::ffi::{CStr, CString, c_char};
use std::io;
use std::sync::Mutex;

use nix::errno::Errno;
use nix::unistd::{self, Gid, Uid};

use crate::base::sync::lock;
use crate::calls::{Account, Choice, Description, Group, Identity};

/// The calls that list users, groups and services keep their place and their result in static memory.
static DATABASES: Mutex<()> = Mutex::new(());

/// The system's name, and the rest of `uname`.
pub(crate) fn uname() -> (String, Description) {
    // SAFETY: zeroes are a valid `utsname`, which the call fills in.
    let names = unsafe {
        let mut names: libc::utsname = std::mem::zeroed();
        libc::uname(&mut names);
        names
    };
    let text = |field: &[c_char]| {
        let bytes: Vec<u8> = field
            .iter()
            .map(|c| *c as u8)
            .take_while(|c| *c != 0)
            .collect();
        String::from_utf8_lossy(&bytes).into_owned()
    };
    let description = Description {
        host_name: text(&names.nodename),
        release: text(&names.release),
        version: text(&names.version),
        architecture: text(&names.machine),
    };
    (text(&names.sysname), description)
}

pub(crate) fn identity() -> io::Result<Identity> {
    let groups = rustix::process::getgroups()?;
    Ok(Identity {
        process: std::process::id(),
        parent: unistd::getppid().as_raw().unsigned_abs(),
        process_group: unistd::getpgrp().as_raw().unsigned_abs(),
        session: unistd::getsid(None)?.as_raw().unsigned_abs(),
        user: unistd::getuid().as_raw(),
        effective_user: unistd::geteuid().as_raw(),
        group: unistd::getgid().as_raw(),
        effective_group: unistd::getegid().as_raw(),
        groups: groups.into_iter().map(|group| group.as_raw()).collect(),
    })
}

/// May block, as the list can be on a server.
pub(crate) fn accounts(choice: &Choice) -> io::Result<Vec<Account>> {
    let users = match choice {
        Choice::All => all_users(),
        Choice::ById(id) => Vec::from_iter(unistd::User::from_uid(Uid::from_raw(*id))?),
        Choice::ByName(name) => Vec::from_iter(unistd::User::from_name(name)?),
    };
    let account = |user: unistd::User| Account {
        name: user.name,
        password: user.passwd.to_string_lossy().into(),
        id: user.uid.as_raw(),
        group: user.gid.as_raw(),
        full_name: user.gecos.to_string_lossy().into(),
        home: user.dir.to_string_lossy().into(),
        shell: user.shell.to_string_lossy().into(),
    };
    Ok(users.into_iter().map(account).collect())
}

fn all_users() -> Vec<unistd::User> {
    let _only_caller = lock(&DATABASES);
    let mut users = Vec::new();
    // SAFETY: each entry is copied before the next call overwrites it.
    unsafe {
        libc::setpwent();
        while let Some(entry) = libc::getpwent().as_ref() {
            users.push(entry.into());
        }
        libc::endpwent();
    }
    users
}

/// May block, as `accounts` may.
pub(crate) fn groups(choice: &Choice) -> io::Result<Vec<Group>> {
    let groups = match choice {
        Choice::All => all_groups(),
        Choice::ById(id) => Vec::from_iter(unistd::Group::from_gid(Gid::from_raw(*id))?),
        Choice::ByName(name) => Vec::from_iter(unistd::Group::from_name(name)?),
    };
    let own = |group: unistd::Group| Group {
        name: group.name,
        password: group.passwd.to_string_lossy().into(),
        id: group.gid.as_raw(),
        members: group.mem,
    };
    Ok(groups.into_iter().map(own).collect())
}

fn all_groups() -> Vec<unistd::Group> {
    let _only_caller = lock(&DATABASES);
    let mut groups = Vec::new();
    // SAFETY: each entry is copied before the next call overwrites it.
    unsafe {
        libc::setgrent();
        while let Some(entry) = libc::getgrent().as_ref() {
            groups.push(entry.into());
        }
        libc::endgrent();
    }
    groups
}

/// An empty protocol is any. May block, as `accounts` may.
pub(crate) fn port_of(service: &str, protocol: &str) -> Option<u16> {
    let service = CString::new(service).ok()?;
    let protocol = CString::new(protocol).ok()?;
    let protocol = if protocol.is_empty() {
        std::ptr::null()
    } else {
        CStr::as_ptr(&protocol)
    };
    let _only_caller = lock(&DATABASES);
    // SAFETY: the strings outlive the call, and the entry is read before the next call overwrites it.
    let entry = unsafe { libc::getservbyname(service.as_ptr(), protocol).as_ref() }?;
    Some(u16::from_be(entry.s_port as u16))
}

#[allow(
    clippy::unnecessary_cast,
    reason = "the limits' width differs between systems"
)]
pub(crate) fn resource_limit(number: u32) -> io::Result<(u64, u64)> {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the call writes one `rlimit`.
    Errno::result(unsafe { libc::getrlimit(number as _, &mut limit) })?;
    Ok((limit.rlim_cur as u64, limit.rlim_max as u64))
}

pub(crate) fn processor_count() -> io::Result<u32> {
    // SAFETY: it takes no pointers.
    let count = Errno::result(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) })?;
    Ok(count as u32)
}

pub(crate) fn load_average() -> io::Result<(f64, f64, f64)> {
    let mut loads = [0.0; 3];
    // SAFETY: the call writes at most three numbers.
    Errno::result(unsafe { libc::getloadavg(loads.as_mut_ptr(), 3) })?;
    Ok(loads.into())
}
