//! Captures what a DRM/KMS output shows, beside whichever program is its master.
//!
//! An output is a connector fed by a CRTC, which blends planes, each showing a framebuffer. Any of
//! that can change between two frames, so each frame asks again. Only the open cards and the
//! mappings of recent buffers are kept.

mod buffers;
mod card;
mod frame;
#[cfg(feature = "gbm")]
mod gbm;
mod output;
mod planes;
mod vblank;

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use self::frame::Frame;
use self::output::{Finder, Output};
use self::vblank::Clock;
use super::{Compositor, Context, Due, Geometry, Settings, Source, Target, Update};
use crate::bus::Time;
use crate::frame::Picture;
use crate::{Error, Result};

/// Frames between looks at every output, while ours is off, and between checks that the mode, the
/// connector and the framebuffers' numbers still mean what they did.
const RECHECK_FRAMES: u32 = 16;

/// Cannot fail: a card or a compositor may well turn up after we have started.
pub(super) fn open(settings: &Settings, target: Target, context: &Context) -> Box<dyn Source> {
    Box::new(Capture {
        finder: Finder::new(settings),
        output: None,
        frame: Frame::new(settings, context),
        clock: Clock::new(target.frame_rate),
        compositor: Compositor::new(settings, target),
        frames: 0,
        has_captured: false,
    })
}

struct Capture {
    finder: Finder,
    output: Option<Output>,
    frame: Frame,
    clock: Clock,
    compositor: Compositor,
    frames: u32,
    has_captured: bool,
}

impl Source for Capture {
    fn due(&mut self, now: Time) -> Due<'_> {
        self.clock.due(self.output.as_ref(), now)
    }

    fn next(&mut self, now: Time) -> Result<Update> {
        self.clock.tick(now);
        self.frames = self.frames.wrapping_add(1);
        let recheck = self.frames.is_multiple_of(RECHECK_FRAMES);
        if self.output.is_none() && (recheck || !self.has_captured) {
            match self.finder.find() {
                Ok(output) => {
                    log::info!("capturing {output}");
                    self.output = Some(output);
                }
                Err(error) if !self.has_captured => return Err(error),
                Err(error) => log::debug!("{error}"),
            }
        }
        let Some(output) = &mut self.output else { return Ok(Update::Unchanged) };
        // A card that fails is gone as well, and the search will say why.
        if !output.follow(recheck).unwrap_or(false) {
            // A screen that sleeps is no fault, and must come back without any back-off.
            log::info!("{output} is off or unplugged; showing black until an output is on");
            self.output = None;
            self.frame.release();
            return Ok(self.compositor.compose(&[]));
        }
        self.compositor.resize(output.size);
        match self.frame.fetch(output, recheck || !self.compositor.is_still())? {
            None => return Ok(Update::Unchanged),
            Some(true) => self.compositor.wake(),
            Some(false) => {}
        }
        self.has_captured = true;
        Ok(self.frame.read(|layers| self.compositor.compose(layers)))
    }

    fn picture(&self) -> Picture<'_> {
        self.compositor.picture()
    }

    fn geometry(&self) -> Geometry {
        self.compositor.geometry()
    }
}

/// Says which output would be captured, or why each was passed over.
pub fn probe(settings: &Settings) -> Result<String> {
    Finder::new(settings).find().map(|output| output.to_string())
}

/// Saves each plane's buffer in `dir`, bottom first, and returns the commands that read them.
pub fn dump(settings: &Settings, context: &Context, dir: impl AsRef<Path>) -> Result<Vec<String>> {
    let (dir, output) = (dir.as_ref(), Finder::new(settings).find()?);
    let mut frame = Frame::new(settings, context);
    // A buffer can be freed between our questions; the next try meets its successor.
    for _ in 0..10 {
        if frame.fetch(&output, true)?.is_some() {
            break;
        }
    }
    let unwritable = |error| {
        Error::failure(format!("cannot write there: {error}")).caused_by(error).about(dir.display())
    };
    let commands: Result<Vec<_>> = frame.read(|layers| {
        let save = |(index, layer): (usize, &super::Layer)| {
            let (bytes, pitch, modifier) = layer.surface.to_file()?;
            let path = dir.join(format!("plane-{index}.raw"));
            fs::create_dir_all(dir).map_err(unwritable)?;
            let mut options = OpenOptions::new();
            // This runs as root, perhaps in a directory where others can plant links.
            options.write(true).create(true).truncate(true).custom_flags(libc::O_NOFOLLOW);
            options.open(&path).and_then(|mut file| file.write_all(&bytes)).map_err(unwritable)?;
            let layout = layer.surface.layout;
            Ok(format!(
                "primux convert {} --raw {} --fourcc {} --pitch {pitch} --modifier {modifier:#x} -o {}",
                shell_word(&path),
                layout.size,
                layout.encoding,
                shell_word(&path.with_extension("")),
            ))
        };
        layers.iter().enumerate().map(save).collect()
    });
    match commands? {
        none if none.is_empty() => {
            Err(Error::failure(format!("{output} has no plane that can be read")))
        }
        commands => Ok(commands),
    }
}

fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') { format!("./{text}") } else { text.into_owned() };
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
