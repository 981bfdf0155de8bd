//! YUV4MPEG2: a line that describes the video, and then a line before each raw frame.

use std::io::Read;

use super::Layout;
use super::format::Encoding;
use super::reader::fill;
use crate::frame::Size;
use crate::{Error, Result};

pub const SIGNATURE: &[u8] = b"YUV4MPEG2 ";
const LONGEST_LINE: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Header {
    pub layout: Layout,
    pub frame_rate: Option<f64>,
}

/// Reads a line into `buffer`, a byte at a time so that the frame after it is left. Empty at the end.
fn line<'a>(input: &mut impl Read, buffer: &'a mut [u8; LONGEST_LINE]) -> Result<&'a [u8]> {
    for end in 1..=LONGEST_LINE {
        let read = fill(input, &mut buffer[end - 1..end]);
        match read
            .map_err(|e| Error::failure(format!("cannot read the video: {e}")).caused_by(e))?
        {
            0 => return Ok(&buffer[..end - 1]),
            _ if buffer[end - 1] == b'\n' => return Ok(&buffer[..end]),
            _ => {}
        }
    }
    Ok(buffer)
}

impl Header {
    /// The header has no word for the YUV matrix, so that comes from `stated`.
    pub fn read(input: &mut impl Read, stated: Encoding) -> Result<Self> {
        let text = String::from_utf8_lossy(line(input, &mut [0; _])?).into_owned();
        let refuse = |why: &str| {
            Error::input(format!(
                "the y4m header {why}; write it again with `ffmpeg -i FILE -pix_fmt yuv420p out.y4m`"
            ))
        };
        let field =
            |tag: &str| text.split_whitespace().skip(1).find_map(|word| word.strip_prefix(tag));
        let side = |tag| {
            field(tag).and_then(|side| side.parse().ok()).ok_or_else(|| refuse("has no size"))
        };
        let size = Size::new(side("W")?, side("H")?);
        if !text.ends_with('\n') {
            return Err(refuse("has no end"));
        }
        let name = match field("C").unwrap_or("420") {
            "420" | "420jpeg" | "420mpeg2" | "420paldv" => "yuv420p",
            "422" => "yuv422p",
            "444" => "yuv444p",
            "420p10" => "yuv420p10le",
            "422p10" => "yuv422p10le",
            "444p10" => "yuv444p10le",
            "mono" => "gray",
            other => {
                return Err(refuse(&format!("names the format C{other:.20}, which is not read")));
            }
        };
        let range = match field("XCOLORRANGE=") {
            Some("FULL") => ":full",
            Some("LIMITED") => ":limited",
            _ => "",
        };
        let encoding = Encoding::parse(&format!("{name}{range}"))?.with_matrix_of(stated);
        let rate = |(frames, seconds): (&str, &str)| {
            Some(frames.parse::<f64>().ok()? / seconds.parse::<f64>().ok()?)
        };
        let frame_rate = field("F")
            .and_then(|text| rate(text.split_once(':')?))
            .filter(|rate| (0.01..1e4).contains(rate));
        Ok(Self { layout: Layout::packed(size, encoding, None, 0)?, frame_rate })
    }
}

/// Reads the line before a frame. False at the end of the video.
pub fn starts_frame(input: &mut impl Read) -> Result<bool> {
    match line(input, &mut [0; _])? {
        [] => Ok(false),
        line if line.starts_with(b"FRAME") && line.ends_with(b"\n") => Ok(true),
        _ => Err(Error::input("the y4m video is damaged: a frame does not start with FRAME")),
    }
}
