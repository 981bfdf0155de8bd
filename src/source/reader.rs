//! Reads whole frames from a pipe or a file. A read can block for ever, so a thread does it.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;

use super::y4m::{self, Header};
use super::{Layout, sniff};
use crate::bus::Notify;
use crate::bus::linux::EventNotify;
use crate::{Error, Result};

/// The frame on show, one that is ready, and one that is being read.
const BUFFERS: usize = 3;

pub(super) type SharedReader = Arc<Mutex<FrameReader>>;

pub(super) struct FrameReader {
    /// What the frames are said to be. A y4m header overrides it.
    stated: Layout,
    header: Arc<OnceLock<Header>>,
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
    pub fn new(input: Box<dyn Read + Send>, layout: Layout) -> Result<SharedReader> {
        let (empty, to_fill) = sync_channel(BUFFERS);
        let (filled, frames) = sync_channel(BUFFERS);
        let arrival = Arc::new(EventNotify::new()?);
        let notify = arrival.clone();
        let header = Arc::new(OnceLock::new());
        let mut video = Video { input, stated: layout, header: header.clone(), has_begun: false };
        let work = move || {
            while let Some(result) =
                to_fill.recv().ok().and_then(|frame| video.read(frame).transpose())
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
        let reader = Self {
            stated: layout,
            header,
            arrival,
            current: None,
            waiting: None,
            frames,
            empty,
            started: false,
        };
        Ok(Arc::new(Mutex::new(reader)))
    }

    /// Known once a frame has come.
    pub fn header(&self) -> Option<Header> {
        self.header.get().copied()
    }

    pub fn layout(&self) -> Layout {
        self.header().map_or(self.stated, |header| header.layout)
    }

    /// Whether a source that expects `layout` can go on from here.
    pub fn serves(&self, layout: Layout) -> bool {
        self.header().is_some() || self.stated == layout
    }

    pub fn start(&mut self) {
        if !std::mem::replace(&mut self.started, true) {
            (0..BUFFERS).for_each(|_| _ = self.empty.send(vec![0; self.stated.bytes()]));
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

/// The thread's half.
struct Video {
    input: Box<dyn Read + Send>,
    stated: Layout,
    header: Arc<OnceLock<Header>>,
    has_begun: bool,
}

fn unreadable(error: io::Error) -> Error {
    Error::failure(format!("cannot read the video: {error}")).caused_by(error)
}

impl Video {
    /// Finds what the input is by its first bytes, waiting for little more than a frame.
    fn begin(&mut self) -> Result<()> {
        let mut head = vec![0; self.stated.bytes().min(sniff::HEAD_BYTES)];
        let length = fill(&mut self.input, &mut head).map_err(unreadable)?;
        head.truncate(length);
        if y4m::SIGNATURE.starts_with(&head) {
            let lacking = (y4m::SIGNATURE.len() - length) as u64;
            self.input.by_ref().take(lacking).read_to_end(&mut head).map_err(unreadable)?;
        }
        let as_picture = || Error::input("is a picture file, not video; give it by its name");
        if let Some(refusal) =
            sniff::foreign(&head).or(sniff::is_surely_a_picture(&head).then(as_picture))
        {
            return Err(refusal.about("the input"));
        }
        let is_y4m = head.starts_with(y4m::SIGNATURE);
        self.input = Box::new(
            Cursor::new(head).chain(std::mem::replace(&mut self.input, Box::new(io::empty()))),
        );
        if is_y4m {
            let _ = self.header.set(Header::read(&mut self.input, self.stated.encoding)?);
        }
        Ok(())
    }

    /// `None` at a clean end.
    fn read(&mut self, mut frame: Vec<u8>) -> Result<Option<Vec<u8>>> {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.begin()?;
        }
        let header = self.header.get();
        if header.is_some() && !y4m::starts_frame(&mut self.input)? {
            return Ok(None);
        }
        let layout = header.map_or(self.stated, |header| header.layout);
        frame.resize(layout.bytes(), 0);
        match fill(&mut self.input, &mut frame).map_err(unreadable)? {
            0 if header.is_none() => Ok(None),
            len if len == frame.len() => Ok(Some(frame)),
            len => Err(Error::input(format!(
                "the video ends {len} bytes into a frame of {} ({} {}); {}",
                frame.len(),
                layout.size,
                layout.encoding,
                if header.is_some() {
                    "it was cut short"
                } else {
                    "check source.size and source.format"
                }
            ))),
        }
    }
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
