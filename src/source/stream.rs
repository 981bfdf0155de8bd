//! Raw video from a pipe or a file.
//!
//! A read can block for ever, so a thread does it; two buffers go back and forth.

use std::io::{self, IsTerminal, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use super::pace::Pacer;
use super::{Compositor, Geometry, Layout, Settings, Source, Surface, Target, Update};
use crate::frame::Picture;
use crate::{Error, Result};

pub(super) fn stdin(settings: &Settings, target: Target) -> Result<Box<dyn Source>> {
    if io::stdin().is_terminal() {
        return Err(Error::key(
            "source.kind",
            "standard input is a terminal; pipe raw video into it, such as \
             `ffmpeg -i FILE -pix_fmt bgr0 -f rawvideo -`",
        ));
    }
    stream(Box::new(WholeFrames), settings, target)
}

/// Standard input, locked for a frame at a time, so that after a reload the new reader starts on a
/// frame's edge.
struct WholeFrames;

impl Read for WholeFrames {
    fn read(&mut self, frame: &mut [u8]) -> io::Result<usize> {
        fill(&mut io::stdin().lock(), frame)
    }
}

/// A source of the frames in `reader`, which have `source.size` and `source.format`. None is
/// dropped; with a zero timeout, `next` waits for as long as the next one takes.
pub fn stream(
    mut reader: Box<dyn Read + Send>,
    settings: &Settings,
    target: Target,
) -> Result<Box<dyn Source>> {
    let mut compositor = Compositor::new(settings, target);
    let layout = settings.frame_layout(compositor.geometry().canvas)?;
    compositor.resize(layout.size);
    let (empty, to_fill) = sync_channel(2);
    let (filled, frames) = sync_channel(2);
    let work = move || {
        for mut frame in
            [vec![0; layout.bytes()], vec![0; layout.bytes()]].into_iter().chain(to_fill)
        {
            let result = match fill(&mut reader, &mut frame) {
                Ok(0) => return,
                Ok(len) if len == frame.len() => Ok(frame),
                Ok(len) => Err(Error::input(format!(
                    "the video ends {len} bytes into a frame of {} ({} {}); check source.size and \
                     source.format",
                    frame.len(),
                    layout.size,
                    layout.encoding
                ))),
                Err(error) => Err(Error::failure(format!("cannot read the video: {error}"))),
            };
            let last = result.is_err();
            if filled.send(result).is_err() || last {
                return;
            }
        }
    };
    thread::Builder::new().name("video".into()).spawn(work).map_err(|error| {
        Error::failure(format!("cannot start the video reader: {error}")).caused_by(error)
    })?;
    Ok(Box::new(Stream { layout, frames, empty, compositor, pacer: Pacer::new(target.frame_rate) }))
}

/// Reads until `frame` is full or the input ends, and returns how far it got.
fn fill(reader: &mut impl Read, frame: &mut [u8]) -> io::Result<usize> {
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

struct Stream {
    layout: Layout,
    frames: Receiver<Result<Vec<u8>>>,
    empty: SyncSender<Vec<u8>>,
    compositor: Compositor,
    pacer: Pacer,
}

impl Source for Stream {
    fn next(&mut self, timeout: Duration) -> Result<Update> {
        let called = Instant::now();
        if !self.pacer.wait(Duration::ZERO, timeout) {
            return Ok(Update::Unchanged);
        }
        let patience = if timeout.is_zero() {
            Duration::MAX
        } else {
            timeout.saturating_sub(called.elapsed())
        };
        let frame = match self.frames.recv_timeout(patience) {
            Ok(frame) => frame?,
            Err(RecvTimeoutError::Timeout) => return Ok(Update::Unchanged),
            Err(RecvTimeoutError::Disconnected) => return Ok(Update::Ended),
        };
        self.pacer.tick();
        let update = self.compositor.show(Surface::new(self.layout, [&frame; 3])?);
        // The reader is gone once the video has ended.
        self.empty.send(frame).ok();
        Ok(update)
    }

    fn picture(&self) -> Picture<'_> {
        self.compositor.picture()
    }

    fn geometry(&self) -> Geometry {
        self.compositor.geometry()
    }
}
