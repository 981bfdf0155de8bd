//! Reads whole frames from a pipe or a file. A read can block for ever, so a thread does it.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;

use super::Layout;
use crate::bus::Notify;
use crate::bus::linux::EventNotify;
use crate::{Error, Result};

/// The frame on show, one that is ready, and one that is being read.
const BUFFERS: usize = 3;

pub(super) type SharedReader = Arc<Mutex<FrameReader>>;

pub(super) struct FrameReader {
    pub layout: Layout,
    /// Readable once a frame or the end has come.
    pub arrival: Arc<EventNotify>,
    /// The frame that was taken last.
    pub current: Option<Vec<u8>>,
    /// What has come and is not taken yet; `None` inside is the end.
    waiting: Option<Option<Result<Vec<u8>>>>,
    frames: Receiver<Result<Vec<u8>>>,
    empty: SyncSender<Vec<u8>>,
    started: bool,
}

impl FrameReader {
    /// Reads nothing until it is [started](Self::start).
    pub fn new(mut input: Box<dyn Read + Send>, layout: Layout) -> Result<SharedReader> {
        let (empty, to_fill) = sync_channel(BUFFERS);
        let (filled, frames) = sync_channel(BUFFERS);
        let arrival = Arc::new(EventNotify::new()?);
        let notify = arrival.clone();
        let work = move || {
            while let Some(result) =
                to_fill.recv().ok().and_then(|frame| read_frame(&mut input, frame, layout))
            {
                let is_last = result.is_err();
                if filled.send(result).is_err() || is_last {
                    break;
                }
                notify.wake();
            }
            drop(filled);
            notify.wake();
        };
        thread::Builder::new().name("video".into()).spawn(work).map_err(|error| {
            Error::failure(format!("cannot start the video reader: {error}")).caused_by(error)
        })?;
        let reader =
            Self { layout, arrival, current: None, waiting: None, frames, empty, started: false };
        Ok(Arc::new(Mutex::new(reader)))
    }

    pub fn start(&mut self) {
        if !std::mem::replace(&mut self.started, true) {
            (0..BUFFERS).for_each(|_| _ = self.empty.send(vec![0; self.layout.bytes()]));
        }
    }

    /// Whether [`Self::advance`] would return at once.
    pub fn is_ready(&mut self) -> bool {
        self.start();
        if self.waiting.is_none() {
            self.arrival.take();
            self.waiting = match self.frames.try_recv() {
                Err(TryRecvError::Empty) => None,
                came => Some(came.ok()),
            };
        }
        self.waiting.is_some()
    }

    /// Waits for the next frame and makes it the current one. False at the end.
    pub fn advance(&mut self) -> Result<bool> {
        self.start();
        let Some(frame) = self.waiting.take().unwrap_or_else(|| self.frames.recv().ok()) else {
            return Ok(false);
        };
        // The thread is gone once the video has ended.
        let _ = self.current.replace(frame?).map(|old| self.empty.send(old));
        Ok(true)
    }
}

/// `None` at a clean end.
fn read_frame(
    input: &mut impl Read,
    mut frame: Vec<u8>,
    layout: Layout,
) -> Option<Result<Vec<u8>>> {
    Some(match fill(input, &mut frame) {
        Ok(0) => return None,
        Ok(len) if len == frame.len() => Ok(frame),
        Ok(len) => Err(Error::input(format!(
            "the video ends {len} bytes into a frame of {} ({} {}); check source.size and \
             source.format",
            frame.len(),
            layout.size,
            layout.encoding
        ))),
        Err(error) => {
            Err(Error::failure(format!("cannot read the video: {error}")).caused_by(error))
        }
    })
}

/// Reads until `frame` is full or the input ends, and returns how far it got.
pub(super) fn fill(reader: &mut impl Read, frame: &mut [u8]) -> io::Result<usize> {
    let mut len = 0;
    while len < frame.len() {
        match reader.read(&mut frame[len..]) {
            Ok(0) => break,
            Ok(more) => len += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(len)
}
