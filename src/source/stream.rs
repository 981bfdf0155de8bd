//! Video from a pipe or a file.

use std::io::{self, IsTerminal, Read};
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::pace::Pacer;
use super::reader::{FrameReader, SharedReader, fill};
use super::{Compositor, Due, Geometry, Layout, Settings, Source, Surface, Target, Update};
use crate::bus::Time;
use crate::bus::linux::EventNotify;
use crate::frame::Picture;
use crate::{Error, Result};

/// The reader of standard input. A source that follows another shares it, and so loses no frame.
static STDIN: Mutex<Weak<Mutex<FrameReader>>> = Mutex::new(Weak::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn stdin(settings: &Settings, target: Target) -> Result<Box<dyn Source>> {
    if io::stdin().is_terminal() {
        return Err(Error::key(
            "source.kind",
            "standard input is a terminal; pipe video into it, such as \
             `ffmpeg -i FILE -pix_fmt yuv420p -f yuv4mpegpipe -`",
        ));
    }
    Stream::open(settings, target, true, |layout| {
        let running = lock(&STDIN).upgrade().filter(|reader| lock(reader).serves(layout));
        running.map_or_else(|| FrameReader::new(Box::new(WholeFrames), layout), Ok)
    })
}

/// Standard input, locked for a frame at a time, so that a reader for another size starts on a
/// frame's edge.
struct WholeFrames;

impl Read for WholeFrames {
    fn read(&mut self, frame: &mut [u8]) -> io::Result<usize> {
        fill(&mut io::stdin().lock(), frame)
    }
}

/// A source of the frames in `input`, y4m or of `source.size` and `source.format`. It gives every
/// one; called before one is due, `next` waits for it.
pub fn stream(
    input: Box<dyn Read + Send>,
    settings: &Settings,
    target: Target,
) -> Result<Box<dyn Source>> {
    Stream::open(settings, target, false, |layout| FrameReader::new(input, layout))
}

struct Stream {
    reader: SharedReader,
    arrival: Arc<EventNotify>,
    is_stdin: bool,
    has_shown: bool,
    compositor: Compositor,
    pacer: Pacer,
    frame_rate: f64,
}

impl Stream {
    fn open(
        settings: &Settings,
        target: Target,
        is_stdin: bool,
        reader: impl FnOnce(Layout) -> Result<SharedReader>,
    ) -> Result<Box<dyn Source>> {
        let mut compositor = Compositor::new(settings, target);
        let layout = settings.frame_layout(compositor.geometry().canvas)?;
        compositor.resize(layout.size);
        let reader = reader(layout)?;
        let arrival = lock(&reader).arrival.clone();
        let pacer = Pacer::new(target.frame_rate);
        Ok(Box::new(Self {
            reader,
            arrival,
            is_stdin,
            has_shown: false,
            compositor,
            pacer,
            frame_rate: target.frame_rate,
        }))
    }
}

impl Source for Stream {
    fn start(&mut self) -> Result<()> {
        if self.is_stdin {
            *lock(&STDIN) = Arc::downgrade(&self.reader);
        }
        Ok(())
    }

    fn due(&mut self, now: Time) -> Due<'_> {
        let mut reader = lock(&self.reader);
        let inherits_a_frame = !self.has_shown && reader.current.is_some();
        if now < self.pacer.due || inherits_a_frame || reader.is_ready() {
            return Due::at(self.pacer.due);
        }
        Due { or_readable: Some(self.arrival.as_fd()), ..Due::NEVER }
    }

    fn next(&mut self, now: Time) -> Result<Update> {
        let reader = &mut *lock(&self.reader);
        if (self.has_shown || reader.current.is_none()) && !reader.advance()? {
            return Ok(Update::Ended);
        }
        if !std::mem::replace(&mut self.has_shown, true)
            && let Some(header) = reader.header()
        {
            self.compositor.resize(header.layout.size);
            self.pacer = Pacer::new(header.frame_rate.unwrap_or(f64::MAX).min(self.frame_rate));
            self.pacer.due = now;
        }
        self.pacer.tick(now);
        let frame = reader.current.as_deref().unwrap_or_default();
        Ok(self.compositor.show(Surface::new(reader.layout(), [frame; 3])?))
    }

    fn is_video(&self) -> bool {
        true
    }

    fn picture(&self) -> Picture<'_> {
        self.compositor.picture()
    }

    fn geometry(&self) -> Geometry {
        self.compositor.geometry()
    }
}
