//! Bus traffic that a real kernel recorded, as text. Each line is one of
//!
//! ```text
//! NANOSECONDS G LINE LEVEL
//! NANOSECONDS S BUS.SELECT HZ MODE HEX
//! NANOSECONDS V WIDTH HEIGHT HEX
//! ```
//!
//! `V` is a flip taking effect, with its XRGB8888 buffer. The buffer before it has just been scanned.

use std::io::{BufRead, Read};
use std::time::Duration;

use super::{Event, Traffic};
use crate::bus::SpiDevice;
use crate::frame::Size;
use crate::{Error, Result};

const MAX_LINE_BYTES: u64 = 64 << 20;

/// Calls `each` for every event of the recording.
pub fn read_recording(mut input: impl BufRead, mut each: impl FnMut(&Event)) -> Result<()> {
    let (mut line, mut latest, mut next_scan) = (String::new(), Duration::ZERO, None);
    for number in 1u64.. {
        line.clear();
        let read = input.by_ref().take(MAX_LINE_BYTES).read_line(&mut line);
        if read.map_err(|e| Error::input(format!("line {number}: {e}")).caused_by(e))? == 0 {
            break;
        }
        if line.trim().is_empty() {
            continue;
        }
        let Some(Event { at, traffic }) = parse(&line, latest) else {
            return Err(Error::input(format!(
                "line {number} is not a G, S or V record of the bus recorder"
            )));
        };
        latest = at;
        let traffic = if matches!(traffic, Traffic::Scan { .. }) {
            next_scan.replace(traffic)
        } else {
            Some(traffic)
        };
        traffic.into_iter().for_each(|traffic| each(&Event { at, traffic }));
    }
    Ok(())
}

fn parse(line: &str, not_before: Duration) -> Option<Event> {
    let words: Vec<_> = line.split_ascii_whitespace().take(7).collect();
    let at = Duration::from_nanos(words.first()?.parse().ok()?).max(not_before);
    let traffic = match words[1..] {
        ["G", line, level @ ("0" | "1")] => {
            Traffic::Lines(vec![(line.parse().ok()?, Some(level == "1"))])
        }
        ["S", device, hz, mode, hex] => Traffic::Spi {
            device: SpiDevice::from_numbers(device)?,
            since: at,
            hz: hz.parse::<std::num::NonZeroU32>().ok()?.get().into(),
            mode: mode.parse().ok()?,
            bytes: from_hex(hex)?,
        },
        ["V", width, height, hex] => {
            let size =
                Size::new(width.parse::<u16>().ok()?.into(), height.parse::<u16>().ok()?.into());
            let pixels: Vec<_> =
                from_hex(hex)?.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
            if pixels.len() != size.area() || pixels.is_empty() {
                return None;
            }
            Traffic::Scan { size, lasts: Duration::ZERO, pixels }
        }
        _ => return None,
    };
    Some(Event { at, traffic })
}

fn from_hex(hex: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let (pairs, []) = hex.as_bytes().as_chunks() else { return None };
    pairs.iter().map(|&[high, low]| Some((digit(high)? * 16 + digit(low)?) as u8)).collect()
}
