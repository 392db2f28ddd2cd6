//! Socket addresses.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::{fmt, io};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Address {
    Unix(PathBuf),
    Tcp(String, u16),
    Telnet(String, u16),
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, String> {
        let address = match text.split_once(':') {
            Some(("unix", path)) if !path.is_empty() => Some(Self::Unix(path.into())),
            Some(("tcp", rest)) => host_and_port(rest).map(|(host, port)| Self::Tcp(host, port)),
            Some(("telnet", rest)) => {
                host_and_port(rest).map(|(host, port)| Self::Telnet(host, port))
            }
            _ => None,
        };
        address.ok_or_else(|| {
            format!(
                "{text:?} is not an address: write unix:PATH, tcp:HOST:PORT or telnet:HOST:PORT"
            )
        })
    }

    /// The address with a socket's path made absolute and free of links, as far as it exists.
    pub fn resolved(self) -> Self {
        let Self::Unix(path) = self else { return self };
        let in_parent = || {
            let path = std::path::absolute(&path).ok()?;
            Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
        };
        Self::Unix(path.canonicalize().ok().or_else(in_parent).unwrap_or(path))
    }
}

fn host_and_port(text: &str) -> Option<(String, u16)> {
    let (host, port) = text.rsplit_once(':')?;
    if host.is_empty() {
        return None;
    }
    let host = host.trim_matches(['[', ']']).to_ascii_lowercase();
    Some((host, port.parse().ok()?))
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, host, port) = match self {
            Self::Unix(path) => return write!(f, "unix:{}", path.display()),
            Self::Tcp(host, port) => ("tcp", host, port),
            Self::Telnet(host, port) => ("telnet", host, port),
        };
        if host.contains(':') {
            write!(f, "{scheme}:[{host}]:{port}")
        } else {
            write!(f, "{scheme}:{host}:{port}")
        }
    }
}

/// A socket's file, held open so that it cannot be swapped for a link between the check of its
/// path and the connection.
pub(crate) struct SocketFile {
    _held: Option<File>,
    /// Where it really is.
    pub path: PathBuf,
    /// What to connect to.
    pub route: PathBuf,
}

impl SocketFile {
    #[cfg(target_os = "linux")]
    pub fn open(path: &Path) -> io::Result<Self> {
        use std::os::fd::AsRawFd;
        use std::os::unix::fs::OpenOptionsExt;
        let held = File::options()
            .read(true)
            .custom_flags(libc::O_PATH)
            .open(path)?;
        let route = PathBuf::from(format!("/proc/self/fd/{}", held.as_raw_fd()));
        Ok(Self {
            path: route.read_link()?,
            route,
            _held: Some(held),
        })
    }

    #[cfg(not(target_os = "linux"))]
    pub fn open(path: &Path) -> io::Result<Self> {
        let path = path.canonicalize()?;
        Ok(Self {
            route: path.clone(),
            path,
            _held: None,
        })
    }
}
