//! Where pictures come from: a KMS output, a frame ring, a pipe, a file or a pattern.
//!
//! Every source describes its memory as [`Surface`]s and hands them to one [`Compositor`], which
//! decodes, crops, scales, blends and turns them, and finds the rows that changed.

mod broker;
mod compose;
mod file;
mod format;
mod geometry;
mod input;
mod kms;
mod layer;
mod linear;
mod pace;
mod pattern;
mod raw;
mod reader;
mod resample;
mod ring;
mod settings;
mod sniff;
mod still;
mod stillness;
mod stream;
mod surface;
mod unpack;
mod y4m;

use std::ops::Range;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;

pub use broker::{Broker, renounce_capture, serve_broker};
pub use compose::Compositor;
pub use geometry::{Geometry, Rect, Target};
pub use input::Input;
#[cfg(feature = "internals")]
pub use input::{load, load_raw};
pub use kms::{CaptureCost, dump, probe, time_capture};
pub use layer::{Blend, Layer, Placement};
pub use pattern::{Pattern, pattern};
pub use raw::RawLayout;
pub use settings::{Kind, Scale, Settings};
pub use still::{still, stretched};
#[cfg(feature = "internals")]
pub use stream::stream;
pub use surface::{Layout, Surface};

use crate::bus::Time;
use crate::frame::Picture;
use crate::{Error, Result};

/// A supply of pictures of one size. It never sleeps: it says what to wait for.
///
/// Opening one changes nothing that another program can see, so a reload can still be refused.
pub trait Source: Send {
    /// Takes over from the source before it, such as by putting its file in place. An error is
    /// also given by [`Self::next`], which tries again.
    fn start(&mut self) -> Result<()> {
        Ok(())
    }

    /// When the next frame is due. Ask again once that time has come, or the descriptor is ready.
    fn due(&mut self, _now: Time) -> Due<'_> {
        Due::at(Time::ZERO)
    }

    /// Takes a frame, due or not. The first one changes every row.
    ///
    /// An error is a passing fault: call again later.
    fn next(&mut self, now: Time) -> Result<Update>;

    /// Whether it gives a set series of frames, and then ends.
    fn is_video(&self) -> bool {
        false
    }

    /// The newest picture; black before the first frame.
    fn picture(&self) -> Picture<'_>;

    /// Which part of the source the picture shows, and where.
    fn geometry(&self) -> Geometry;
}

/// A frame is due at a time, or perhaps sooner once a descriptor can be read.
#[derive(Debug, Clone, Copy)]
pub struct Due<'a> {
    pub at: Time,
    pub or_readable: Option<BorrowedFd<'a>>,
}

impl Due<'_> {
    pub const NEVER: Self = Self::at(Time::MAX);

    pub const fn at(at: Time) -> Self {
        Self { at, or_readable: None }
    }
}

/// What became of the picture.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Update {
    /// These rows hold every pixel that changed.
    Changed(Range<usize>),
    Unchanged,
    /// No frame will follow.
    Ended,
}

/// What the running service lends to its source.
#[derive(Debug, Clone, Default)]
pub struct Context {
    /// Exports framebuffers. Without one, capture needs CAP_SYS_ADMIN in this process.
    pub broker: Option<Broker>,
    /// Where the frame ring's file goes.
    pub run_dir: PathBuf,
}

/// Opens the source that `settings` name.
pub fn open(settings: &Settings, target: Target, context: &Context) -> Result<Box<dyn Source>> {
    settings.check()?;
    match settings.kind {
        Kind::Kms => Ok(kms::open(settings, target, context)),
        Kind::Ring => ring::open(settings, target, context),
        Kind::Stdin => stream::stdin(settings, target),
        Kind::Image => {
            let path = settings.path.as_ref().ok_or_else(|| {
                Error::key("source.path", "the kind \"image\" needs the picture's file here")
            })?;
            Input::open(path)?.source(None, settings, target)
        }
        Kind::Pattern => {
            let size = settings.frame_size(target.size.turned(settings.quarter_turns(target)))?;
            Ok(still(pattern(settings.pattern, size), settings, target))
        }
    }
}
