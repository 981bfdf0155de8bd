//! A client's end of the control socket.

use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::sys::socket::{self, AddressFamily, SockFlag, SockType, UnixAddr, sockopt};
use nix::unistd::Pid;

use super::deadline::Deadline;
use super::{Reply, Request};
use crate::{Error, Result};

/// A reload may wait for a panel.
const ANSWER_WITHIN: Duration = Duration::from_secs(20);
/// A stopped service's backlog fills up, and `connect` would then wait for ever.
const SEND_WITHIN: Duration = Duration::from_millis(100);

/// Asks the service whose socket is at `path`.
pub fn request(path: &Path, request: &Request) -> Result<Reply> {
    let mut service = Connection::open(path)?;
    service.send(request);
    service.reply(ANSWER_WITHIN)?.into_result()
}

/// Good for one request.
pub struct Connection {
    stream: UnixStream,
    received: Vec<u8>,
}

impl Connection {
    pub fn open(path: &Path) -> Result<Self> {
        let connect = || -> io::Result<Self> {
            let fd = socket::socket(
                AddressFamily::Unix,
                SockType::Stream,
                SockFlag::SOCK_CLOEXEC,
                None,
            )?;
            let stream = UnixStream::from(fd);
            stream.set_write_timeout(Some(SEND_WITHIN))?;
            socket::connect(stream.as_raw_fd(), &UnixAddr::new(path)?)?;
            Ok(Self { stream, received: Vec::new() })
        };
        connect().map_err(|e| {
            let remedy = match e.kind() {
                io::ErrorKind::PermissionDenied => {
                    "join its group: `sudo adduser $USER primux`, and log in again"
                }
                _ => "is it running? See `systemctl status primux`",
            };
            Error::failure(format!("cannot reach the service at {}: {e}; {remedy}", path.display()))
                .caused_by(e)
        })
    }

    /// A service that turns us away may have closed already; its reply says why.
    pub fn send(&mut self, request: &Request) {
        let line = serde_json::to_string(request).unwrap_or_default() + "\n";
        let _ = Deadline::new(&self.stream, SEND_WITHIN).write_all(line.as_bytes());
    }

    /// After a time-out it may be called again.
    pub fn reply(&mut self, within: Duration) -> Result<Reply> {
        let read = Deadline::new(&self.stream, within).read_to_end(&mut self.received);
        // A service that closes with our request unread resets the connection after its reply.
        serde_json::from_slice(&self.received).map_err(|unparsed| {
            let e = read.err().unwrap_or(unparsed.into());
            Error::failure(format!("the service did not answer: {e}")).caused_by(e)
        })
    }

    /// Unknown if the service is in another PID namespace.
    fn pid(&self) -> Option<Pid> {
        let pid = socket::getsockopt(&self.stream, sockopt::PeerCredentials).ok()?.pid();
        (pid > 0).then(|| Pid::from_raw(pid))
    }

    pub(super) fn is_stopped(&self) -> bool {
        let stat =
            self.pid().and_then(|pid| std::fs::read_to_string(format!("/proc/{pid}/stat")).ok());
        stat.is_some_and(|stat| {
            stat.rsplit_once(") ").is_some_and(|(_, rest)| rest.starts_with(['T', 't']))
        })
    }

    pub(super) fn signal(&self, signal: Signal) -> Result<()> {
        self.pid().ok_or(nix::Error::ESRCH).and_then(|pid| kill(pid, signal)).map_err(|e| {
            Error::failure(format!("cannot signal the service: {e}; run this as root")).caused_by(e)
        })
    }
}
