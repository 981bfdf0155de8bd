//! The service's end of the control socket.
//!
//! Each client has a thread, which does all the reading, parsing, encoding and writing. The event
//! loop only ever takes a finished request from a queue, one for each round, so no client can hold
//! it up. Clients are limited in number and in time, so none can hold the others up for long.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::commands::Answer;
use super::deadline::Deadline;
use super::{Reply, Request};
use crate::bus::Notify;
use crate::{Error, Result};

const MAX_CLIENTS: usize = 16;
/// For a client to send its request, and again to take its reply.
const PATIENCE: Duration = Duration::from_secs(2);

type Call = (Request, Sender<Result<Answer>>);

#[derive(Clone)]
struct Queue {
    calls: Sender<Call>,
    owner: Arc<dyn Notify>,
}

/// Removes the socket when dropped.
pub struct Server {
    path: PathBuf,
    calls: Receiver<Call>,
}

impl Server {
    /// Only the owner and the group may connect. Each request wakes `owner`.
    pub fn bind(path: &Path, owner: Arc<dyn Notify>) -> Result<Self> {
        let (calls_in, calls) = mpsc::channel();
        let queue = Queue { calls: calls_in, owner };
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

    /// Answers the next request; false if none is waiting.
    pub fn serve(&self, answer: impl FnOnce(Request) -> Result<Answer>) -> bool {
        self.calls.try_recv().map(|(request, client)| drop(client.send(answer(request)))).is_ok()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

fn accept(listener: &UnixListener, queue: &Queue) {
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

fn converse(stream: &UnixStream, queue: &Queue) -> Result<Reply> {
    let mut line = Vec::new();
    BufReader::new(Deadline::new(stream, PATIENCE).take(Request::MAX_BYTES as u64 + 1))
        .read_until(b'\n', &mut line)
        .map_err(|e| Error::input(format!("no whole request came: {e}")).caused_by(e))?;
    let (client, answer) = mpsc::channel();
    let _ = queue.calls.send((Request::parse(&line)?, client));
    queue.owner.wake();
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
