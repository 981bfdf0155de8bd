//! A file or standard input, taken for what its first bytes say that it is.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read};
use std::path::Path;

use super::format::Encoding;
use super::raw::{RawLayout, read_frame};
use super::{Layout, Settings, Source, Target, file, sniff, still, stream, y4m};
use crate::frame::PictureBuf;
use crate::{Error, Result};

pub struct Input {
    name: String,
    head: Vec<u8>,
    /// From the very start, the head included.
    bytes: Box<dyn Read + Send>,
    /// 0 for a pipe.
    length: u64,
}

pub(super) fn unreadable(error: io::Error) -> Error {
    Error::input(format!("cannot read it: {error}")).caused_by(error)
}

impl Input {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".into() } else { path.display().to_string() };
        if is_stdin && io::stdin().is_terminal() {
            return Err(
                Error::input("is a terminal; pipe a picture or a video into it").about(name)
            );
        }
        let open = || {
            let file = (!is_stdin).then(|| File::open(path)).transpose()?;
            let length =
                file.as_ref().map_or(Ok(0), |file| file.metadata().map(|about| about.len()))?;
            let mut rest: Box<dyn Read + Send> =
                file.map_or(Box::new(io::stdin()), |file| Box::new(file));
            let mut head = Vec::new();
            rest.by_ref().take(sniff::HEAD_BYTES as u64).read_to_end(&mut head)?;
            Ok(Self {
                name: name.clone(),
                bytes: Box::new(Cursor::new(head.clone()).chain(rest)),
                head,
                length,
            })
        };
        open().map_err(|error| unreadable(error).about(&name))
    }

    fn is_video(&self) -> bool {
        self.head.starts_with(y4m::SIGNATURE)
    }

    /// The picture, or a video's first frame. `raw` describes what has no header of its own, and
    /// `space` is as for [`file::decode`].
    pub fn picture(mut self, raw: Option<&RawLayout>, space: &str) -> Result<PictureBuf> {
        let mut read = || {
            let encoding = Encoding::parse(raw.map_or("XR24", |raw| &raw.fourcc))?;
            if self.is_video() {
                let header = y4m::Header::read(&mut self.bytes, encoding)?;
                return match y4m::starts_frame(&mut self.bytes)? {
                    true => read_frame(&mut self.bytes, header.layout),
                    false => Err(Error::input("is a y4m video with no frame")),
                };
            }
            sniff::foreign(&self.head).map_or(Ok(()), Err)?;
            match raw.filter(|_| !sniff::is_surely_a_picture(&self.head)) {
                Some(raw) => read_frame(
                    &mut self.bytes,
                    Layout::packed(raw.size, encoding, raw.pitch, raw.modifier)?,
                ),
                None => file::decode(&self.head, &mut self.bytes, self.length, space),
            }
        };
        read().map_err(|error| error.about(&self.name))
    }

    /// A source that plays a video, or shows a picture for ever.
    pub fn source(
        self,
        raw: Option<&RawLayout>,
        settings: &Settings,
        target: Target,
    ) -> Result<Box<dyn Source>> {
        if !self.is_video() {
            let picture = self.picture(raw, settings.space.as_deref().unwrap_or("srgb"))?;
            return Ok(still(picture, settings, target));
        }
        let format = raw.map(|raw| raw.fourcc.clone()).or(settings.format.clone());
        stream::stream(self.bytes, &Settings { format, ..settings.clone() }, target)
    }
}

/// Reads a picture file, whatever its name.
#[cfg(feature = "internals")]
pub fn load(path: impl AsRef<Path>, space: &str) -> Result<PictureBuf> {
    Input::open(path.as_ref())?.picture(None, space)
}

/// Reads the first frame of a dump.
#[cfg(feature = "internals")]
pub fn load_raw(path: impl AsRef<Path>, raw: &RawLayout) -> Result<PictureBuf> {
    Input::open(path.as_ref())?.picture(Some(raw), "srgb")
}
