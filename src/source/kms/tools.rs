//! One look at the output, for `doctor` and `dump`.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::{Duration, Instant};

use super::frame::Frame;
use super::output::Finder;
use crate::frame::Size;
use crate::source::{Compositor, Context, Layer, Settings, Target};
use crate::{Error, Result};

/// What it takes to read a whole frame and scale it to the panel.
pub struct CaptureCost {
    pub size: Size,
    pub times: Vec<Duration>,
}

pub fn time_capture(settings: &Settings, target: Target, frames: usize) -> Result<CaptureCost> {
    let output = Finder::new(settings).find()?;
    let mut frame = Frame::new(settings, &Context::default());
    let mut compositor = Compositor::new(settings, target);
    compositor.resize(output.size);
    let once = |_| {
        let began = Instant::now();
        frame.fetch(&output, true)?;
        compositor.wake();
        frame.read(|layers| compositor.compose(layers));
        Ok(began.elapsed())
    };
    Ok(CaptureCost { size: output.size, times: (0..frames).map(once).collect::<Result<_>>()? })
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
        let save = |(index, layer): (usize, &Layer)| {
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
