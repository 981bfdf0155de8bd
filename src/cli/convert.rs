use serde_json::Value;

use super::args::{ImageArgs, OutputArgs, ProfileArgs};
use crate::Result;
use crate::perceive::{Eye, relative};
use crate::tools::report::{Folder, zigzag_lines};

/// Converts one picture with the colour core alone
///
/// At the picture's own size (half its width for `pair`), with 8-bit cells and no bus limits, as if
/// it had been still for a long time. Of a video it takes the first frame.
/// Writes cells.npy, frame.json and perceived.png.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  primux convert photo.png -p rgbw --set color.method=boost -o out\n  \
    primux convert plane.raw --raw 1920x1080 --fourcc XR24 -o out"
)]
pub struct Args {
    #[command(flatten)]
    image: ImageArgs,
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let profile = self.profile.load()?;
        let (mut converter, optics) = (profile.converter()?, profile.optical_model()?);
        let picture = self.image.picture(&profile)?;
        converter.settle(picture.view());
        let (frame, white) = (converter.convert(picture.view()), converter.white());
        drop(picture);
        let (folder, eye) = (Folder::create(&self.output.folder)?, Eye::new(&frame, &optics));
        if profile.panel.link.is_bare() {
            let (shape, lines) =
                zigzag_lines(&frame, profile.panel_config()?.wire, profile.panel.zigzag);
            folder.write_npy("lines.npy", &shape, &lines)?;
        }
        folder.write_frame(
            (&profile, &optics),
            (&frame, white),
            |i| relative(eye.pixel(i), white),
            Value::Null,
        )
    }
}
