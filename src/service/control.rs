//! The control socket.
//!
//! Each client has a thread, which does all the reading, parsing, encoding and writing. The frame
//! loop only ever takes a finished request from a queue, one for each frame, so no client can hold
//! it up. Clients are limited in number and in time, so none can hold the others up for long.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::daemon::Answer;
use super::{Reply, Request};
use crate::{Error, Result};

const MAX_CLIENTS: usize = 16;
/// For a client to send its request, and again to take its reply.
const PATIENCE: Duration = Duration::from_secs(2);
/// For the service to answer; a reload may wait for a panel.
const ANSWER_WITHIN: Duration = Duration::from_secs(20);

type Call = (Request, Sender<Result<Answer>>);

/// Removes the socket when dropped.
pub struct Server {
    path: PathBuf,
    calls: Receiver<Call>,
}

impl Server {
    pub fn is_running(path: &Path) -> bool {
        UnixStream::connect(path).is_ok()
    }

    /// Only the owner and the group may connect.
    pub fn bind(path: &Path) -> Result<Self> {
        let (queue, calls) = mpsc::channel();
        let start = || -> io::Result<()> {
            // Made in a private folder, so that it is never open to others.
            let private = tempfile::tempdir_in(path.parent().unwrap_or(Path::new(".")))?;
            let made = private.path().join("s");
            let listener = UnixListener::bind(&made)?;
            std::fs::set_permissions(&made, PermissionsExt::from_mode(0o660))?;
            std::fs::rename(made, path)?;
            std::thread::Builder::new()
                .name("control".into())
                .spawn(move || accept(&listener, &queue))?;
            Ok(())
        };
        start().map_err(|e| {
            Error::failure(format!("cannot listen on {}: {e}", path.display())).caused_by(e)
        })?;
        Ok(Self { path: path.into(), calls })
    }

    /// Answers the next request, if one is waiting.
    pub fn serve(&self, answer: impl FnOnce(Request) -> Result<Answer>) {
        if let Ok((request, client)) = self.calls.try_recv() {
            let _ = client.send(answer(request));
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

fn accept(listener: &UnixListener, queue: &Sender<Call>) {
    let clients = Arc::new(());
    loop {
        let Ok((stream, _)) = listener.accept() else {
            // Out of descriptors, most likely.
            std::thread::sleep(Duration::from_millis(100));
            continue;
        };
        let (place, queue) = (clients.clone(), queue.clone());
        if Arc::strong_count(&clients) > MAX_CLIENTS + 1 {
            let _ = send(&stream, &Error::failure("too many clients; try again").into());
            continue;
        }
        let _ = std::thread::Builder::new().spawn(move || {
            let _place = place;
            send(&stream, &converse(&stream, &queue).unwrap_or_else(Reply::from))
        });
    }
}

fn converse(stream: &UnixStream, queue: &Sender<Call>) -> Result<Reply> {
    let mut line = Vec::new();
    BufReader::new(Deadline::new(stream, PATIENCE).take(Request::MAX_BYTES as u64 + 1))
        .read_until(b'\n', &mut line)
        .map_err(|e| Error::input(format!("no whole request came: {e}")).caused_by(e))?;
    let (client, answer) = mpsc::channel();
    let _ = queue.send((Request::parse(&line)?, client));
    let answer = answer.recv().map_err(|_| Error::failure("the service is stopping"))??;
    let png = answer.snapshot.map(|snapshot| snapshot.png()).transpose()?;
    let png = png.map(|png| BASE64_STANDARD.encode(png));
    Ok(Reply { ok: true, status: Some(answer.status), png, ..Reply::default() })
}

fn send(stream: &UnixStream, reply: &Reply) -> io::Result<()> {
    let mut line = serde_json::to_vec(reply)?;
    line.push(b'\n');
    Deadline::new(stream, PATIENCE).write_all(&line)
}

/// A stream with one deadline for all its calls, which a trickle of bytes cannot put off.
struct Deadline<'a>(&'a UnixStream, Instant);

impl<'a> Deadline<'a> {
    fn new(stream: &'a UnixStream, within: Duration) -> Self {
        Self(stream, Instant::now() + within)
    }

    fn left(&self) -> io::Result<Option<Duration>> {
        let left = self.1.checked_duration_since(Instant::now()).filter(|left| !left.is_zero());
        left.map(Some).ok_or(io::ErrorKind::TimedOut.into())
    }
}

impl Read for Deadline<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.set_read_timeout(self.left()?)?;
        self.0.read(bytes)
    }
}

impl Write for Deadline<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.set_write_timeout(self.left()?)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Asks the service whose socket is at `path`.
pub fn request(path: &Path, request: &Request) -> Result<Reply> {
    let stream = UnixStream::connect(path).map_err(|e| {
        let remedy = match e.kind() {
            io::ErrorKind::PermissionDenied => {
                "join its group: `sudo adduser $USER primux`, and log in again"
            }
            _ => "is it running? See `systemctl status primux`",
        };
        Error::failure(format!("cannot reach the service at {}: {e}; {remedy}", path.display()))
    })?;
    let exchange = || -> io::Result<Reply> {
        let mut stream = Deadline::new(&stream, ANSWER_WITHIN);
        // A service that turns us away may have closed already; its reply says why.
        let _ = stream.write_all((serde_json::to_string(request)? + "\n").as_bytes());
        let mut line = String::new();
        BufReader::new(stream).read_line(&mut line)?;
        Ok(serde_json::from_str(&line)?)
    };
    exchange()
        .map_err(|e| Error::failure(format!("the service did not answer: {e}")).caused_by(e))?
        .into_result()
}
