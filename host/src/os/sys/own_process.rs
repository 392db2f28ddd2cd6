//! Starting this executable again, and what that second process does to itself.

use std::io;
use std::process::Command;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigHandler, SigSet, Signal};

/// Runs this executable with `function` loaded, even if that is in a library which it opens only later.
#[cfg(target_os = "linux")]
pub(crate) fn command_that_loads(function: extern "C" fn()) -> io::Result<Command> {
    use std::ffi::{CStr, OsStr};
    use std::os::unix::ffi::OsStrExt;

    let object_at = |address: usize| {
        // SAFETY: zeroes are a valid `Dl_info`. `dladdr` fills it in, and only compares the address.
        unsafe {
            let mut object: libc::Dl_info = std::mem::zeroed();
            (libc::dladdr(address as *const _, &mut object) != 0 && !object.dli_fname.is_null())
                .then_some(object)
        }
    };
    // This path still leads to the running file after an upgrade has replaced it.
    let mut command = Command::new("/proc/self/exe");
    // SAFETY: it takes no pointers.
    let executable = object_at(unsafe { libc::getauxval(libc::AT_PHDR) } as usize);
    if let Some((own, executable)) = object_at(function as usize).zip(executable)
        && own.dli_fbase != executable.dli_fbase
    {
        // SAFETY: the loader keeps the name for as long as this code is loaded.
        let library = std::fs::canonicalize(OsStr::from_bytes(
            unsafe { CStr::from_ptr(own.dli_fname) }.to_bytes(),
        ))?;
        if library
            .as_os_str()
            .as_bytes()
            .iter()
            .any(|byte| b" :".contains(byte))
        {
            return Err(io::Error::other(format!(
                "the path {} has a space or a colon in it",
                library.display()
            )));
        }
        command.env("LD_PRELOAD", library);
    }
    Ok(command)
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn command_that_loads(_: extern "C" fn()) -> io::Result<Command> {
    std::env::current_exe().map(Command::new)
}

/// Limits this process's CPU time and writable memory, and ends it when its parent ends.
pub(crate) fn bound(cpu_seconds: u64, memory: u64) {
    let lower = |resource, soft: u64, hard: u64| {
        let most = getrlimit(resource).map_or(hard, |(_, most)| most);
        let _ = setrlimit(resource, soft.min(most), hard.min(most));
    };
    lower(
        Resource::RLIMIT_CPU,
        cpu_seconds,
        cpu_seconds.saturating_add(5),
    );
    lower(Resource::RLIMIT_DATA, memory, memory);
    lower(Resource::RLIMIT_CORE, 0, 0);
    #[cfg(target_os = "linux")]
    let _ = nix::sys::prctl::set_pdeathsig(Signal::SIGKILL);
    // SAFETY: it installs no handler.
    let _ = unsafe { nix::sys::signal::signal(Signal::SIGXCPU, SigHandler::SigDfl) };
    let _ = SigSet::empty().thread_set_mask();
}

/// Ends the process without running exit handlers, which are the embedding program's.
pub(crate) fn exit_now(status: i32) -> ! {
    // SAFETY: it takes no pointers.
    unsafe { libc::_exit(status) }
}
