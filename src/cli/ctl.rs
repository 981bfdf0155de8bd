use std::io::Cursor;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use image::ImageFormat;
use image::codecs::pnm::{PnmEncoder, PnmSubtype, SampleEncoding};

use super::args::{FolderArgs, word};
use super::{say, say_rows};
use crate::color::{Method, WhitePoint, WhiteRule};
use crate::service::{self, Request, Status};
use crate::{Error, Result};

/// Controls the running service
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  primux ctl status --json\n  primux ctl brightness 40%\n  primux ctl snapshot panel.png"
)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    folders: FolderArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Prints rates, levels, temperature and errors
    Status {
        /// Prints one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Sets the brightness, which is kept over restarts; or prints it
    Brightness {
        /// The share of full light: 0 to 1, or a percentage such as 40%. With + or -, a step
        #[arg(value_parser = brightness, allow_hyphen_values = true)]
        value: Option<Request>,
    },
    /// Changes the colour method until the next reload
    Method {
        /// direct, subtract, boost, pair or exact
        #[arg(value_parser = word::<Method>)]
        value: Method,
    },
    /// Changes the white rule until the next reload
    White {
        /// min, range or mean for subtract; off, min, square, cubic or max for boost
        #[arg(value_parser = word::<WhiteRule>)]
        value: WhiteRule,
    },
    /// Changes the colour of white until the next reload; or prints it
    #[command(alias = "white_point")]
    WhitePoint {
        /// Kelvin such as 5000, D50 or D65, or x,y
        #[arg(num_args = 0..=2)]
        value: Vec<String>,
    },
    /// Darkens the backlight and puts the panel to sleep; or, if it is always lit, makes it black
    Blank,
    /// Wakes the panel again
    Unblank,
    /// Resets the panel and sends the whole picture again, as after a glitch
    Redraw,
    /// Reads the profile again; a bad one is refused and the old one stays
    Reload,
    /// Saves what the panel is showing, by the optical model, in the format that FILE's ending names
    Snapshot {
        #[arg(default_value = "snapshot.png")]
        file: PathBuf,
    },
}

fn brightness(text: &str) -> Result<Request, &'static str> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse::<f32>().ok().map(|number| number / whole);
    match share.filter(|share| share.abs() <= 1.0) {
        Some(value) if text.trim_start().starts_with(['+', '-']) => {
            Ok(Request::BrightnessStep { value })
        }
        Some(value) => Ok(Request::Brightness { value }),
        None => Err("give 0 to 1, a percentage such as 40%, or a step such as +10%"),
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        let request = match self.action {
            Action::Status { .. } | Action::Brightness { value: None } => Request::Status,
            Action::Brightness { value: Some(ref request) } => request.clone(),
            Action::Method { value } => Request::Method { value },
            Action::White { value } => Request::White { value },
            Action::WhitePoint { ref value } if value.is_empty() => Request::Status,
            Action::WhitePoint { ref value } => {
                let words: Vec<_> = value.iter().map(|word| word.trim_end_matches(',')).collect();
                Request::WhitePoint { value: words.join(",").parse().map_err(Error::input)? }
            }
            Action::Blank => Request::Blank { value: true },
            Action::Unblank => Request::Blank { value: false },
            Action::Redraw => Request::Redraw,
            Action::Reload => Request::Reload,
            Action::Snapshot { ref file } => picture_format(file).map(|_| Request::Snapshot)?,
        };
        let reply = service::request(&self.folders.folders().socket(), &request)?;
        let status = reply.status.unwrap_or_default();
        match self.action {
            Action::Status { json: true } => {
                say(serde_json::to_string(&status).unwrap_or_default())
            }
            Action::Status { json: false } => print_status(&status),
            Action::Brightness { value: None } => say(status.brightness),
            Action::WhitePoint { value } if value.is_empty() => say(white_point(&status)),
            Action::Snapshot { file } => {
                let png = reply.png.and_then(|png| BASE64_STANDARD.decode(png).ok());
                let png = png.ok_or_else(|| Error::failure("the service sent no picture"))?;
                std::fs::write(&file, encoded(png, picture_format(&file)?)?).map_err(|e| {
                    Error::failure(format!("cannot write {}: {e}", file.display())).caused_by(e)
                })?;
            }
            _ => {}
        }
        Ok(())
    }
}

/// PNG, unless the name's ending is another picture format's.
fn picture_format(file: &Path) -> Result<ImageFormat> {
    let ending = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match ImageFormat::from_extension(&ending) {
        Some(format) if format.writing_enabled() => Ok(format),
        None if !["heic", "heif", "jxl", "svg", "pdf"].contains(&&*ending) => Ok(ImageFormat::Png),
        _ => Err(Error::input(format!(
            "cannot write .{ending}; use .png, .jpg, .webp, .gif, .tiff, .bmp or .ppm"
        ))),
    }
}

fn encoded(png: Vec<u8>, format: ImageFormat) -> Result<Vec<u8>> {
    let encode = || {
        let (picture, mut file) =
            (image::load_from_memory(&png)?.into_rgb8(), Cursor::new(Vec::new()));
        match format {
            // Left to itself the encoder would write PAM.
            ImageFormat::Pnm => picture.write_with_encoder(
                PnmEncoder::new(&mut file).with_subtype(PnmSubtype::Pixmap(SampleEncoding::Binary)),
            )?,
            _ => picture.write_to(&mut file, format)?,
        }
        image::ImageResult::Ok(file.into_inner())
    };
    match format {
        ImageFormat::Png => Ok(png),
        _ => encode()
            .map_err(|e| Error::failure(format!("cannot encode the picture: {e}")).caused_by(e)),
    }
}

fn white_point(status: &Status) -> String {
    match status.white_point {
        Some(WhitePoint::Kelvin(kelvin)) => format!("{kelvin} K"),
        Some(WhitePoint::Xy([x, y])) => format!("{x},{y}"),
        None if status.method == "exact" => "D65".into(),
        None => "the panel's own".into(),
    }
}

fn print_status(status: &Status) {
    let levels = status.levels.iter().map(|light| {
        light
            .iter()
            .map(|(name, share)| format!("{name} {share:.3}"))
            .collect::<Vec<_>>()
            .join(", ")
    });
    let last_error =
        status.last_error.as_ref().map_or(String::new(), |error| format!("; last: {error}"));
    let (late, dropped) = (status.late_subframes, status.dropped_subframes);
    say_rows(
        "",
        &[
            ("state", format!("{}, primux {}", status.state, status.version)),
            (
                "profile",
                format!("{}: {}, white rule {}", status.profile, status.method, status.white),
            ),
            ("white point", white_point(status)),
            (
                "brightness",
                format!(
                    "{:.0}%{}{}",
                    status.brightness * 100.0,
                    match status.dimmed_to < 1.0 {
                        true => format!(
                            ", dimmed to {:.0}% by idleness or heat",
                            status.brightness * status.dimmed_to * 100.0
                        ),
                        false => String::new(),
                    },
                    if status.dimming == "pixels" {
                        "; by the pixels, since the light cannot be dimmed"
                    } else {
                        ""
                    }
                ),
            ),
            (
                "frames",
                format!(
                    "{:.1} new a second, {} in all; {} skipped",
                    status.frame_rate, status.frames, status.skipped_frames
                ),
            ),
            (
                "sub-frames",
                format!(
                    "{:.1} a second; {late} late, {} overrun, {dropped} dropped",
                    status.subframe_rate, status.overrun_subframes
                ),
            ),
            ("bus use", format!("{:.0}%", status.bus_use * 100.0)),
            (
                "levels",
                match status.milliamps.zip(status.limited_to) {
                    Some((ma, share)) => format!(
                        "{ma} mA, {:.2} W; the current limit leaves {:.0}%",
                        status.watts,
                        share * 100.0
                    ),
                    None => {
                        format!("{}; {:.2} W", levels.collect::<Vec<_>>().join(" | "), status.watts)
                    }
                },
            ),
            (
                "temperature",
                status.temperature_c.map_or("no sensor".into(), |c| format!("{c:.1} °C")),
            ),
            ("errors", format!("{}{last_error}", status.errors)),
        ],
    );
}
