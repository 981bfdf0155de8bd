//! The GPIO character device.

use std::time::Duration;

use gpiocdev::chip::Chip;
use gpiocdev::line::{EdgeDetection, Value, Values};
use gpiocdev::{Request, request};

use crate::bus::{Board, Edges, Outputs};
use crate::{Error, Result};

/// The header's chip on a Pi 0 to 3, 4 and 5. Its number differs from kernel to kernel.
const PI_LABELS: [&str; 3] = ["pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1"];

pub fn find_chip(board: &Board) -> Result<Chip> {
    let wanted = board.gpio_chip.as_deref().map_or(PI_LABELS.to_vec(), |label| vec![label]);
    let mut seen = Vec::new();
    for path in gpiocdev::chip::chips().unwrap_or_default() {
        match Chip::from_path(&path).and_then(|chip| Ok((chip.info()?.label, chip))) {
            Ok((label, chip)) if wanted.contains(&label.as_str()) => return Ok(chip),
            Ok((label, _)) => seen.push(format!("{} is {label:?}", path.display())),
            Err(e) => seen.push(format!("{}: {e}", path.display())),
        }
    }
    let seen = if seen.is_empty() { "there is no /dev/gpiochip*".into() } else { seen.join(", ") };
    Err(Error::failure(format!(
        "no GPIO chip is labelled {} ({seen}); set board.gpio_chip to a label that `gpiodetect` \
         shows, and run primux as its service or with sudo",
        wanted.join(" or ")
    )))
}

pub struct Lines {
    request: Request,
    lines: Vec<u32>,
    /// Kept whole between calls, so that setting lines does not allocate.
    values: Values,
}

fn value(levels: u64, index: usize) -> Value {
    Value::from(levels >> index & 1 == 1)
}

impl Lines {
    pub fn outputs(board: &Board, lines: &[u32], levels: u64) -> Result<Self> {
        let values: Values =
            lines.iter().enumerate().map(|(i, &line)| (line, value(levels, i))).collect();
        let request = claim(board, lines, Request::builder().with_output_lines(&values))?;
        Ok(Self { request, lines: lines.to_vec(), values })
    }

    pub fn rising_edges(board: &Board, line: u32) -> Result<Self> {
        let mut builder = Request::builder();
        builder.with_line(line).as_input().with_edge_detection(EdgeDetection::RisingEdge);
        let request = claim(board, &[line], &mut builder)?;
        Ok(Self { request, lines: vec![line], values: Values::default() })
    }

    fn error(&self, error: &gpiocdev::Error) -> Error {
        Error::failure(format!("GPIO {:?}: {error}", self.lines))
    }
}

fn claim(board: &Board, lines: &[u32], builder: &mut request::Builder) -> Result<Request> {
    let chip = find_chip(board)?;
    builder.on_chip(chip.path()).with_consumer("primux").request().map_err(|e| {
        let held =
            lines.iter().filter_map(|&line| chip.line_info(line).ok()).find(|line| line.used);
        Error::failure(match held {
            Some(line) => format!(
                "GPIO {} is held by {:?}; stop that, or use another pin",
                line.offset, line.consumer
            ),
            None => format!("cannot claim GPIO {lines:?}: {e}; check the profile's pin numbers"),
        })
    })
}

impl Outputs for Lines {
    fn set(&mut self, mask: u64, levels: u64) -> Result<()> {
        for (i, &line) in self.lines.iter().enumerate().filter(|(i, _)| mask >> i & 1 == 1) {
            self.values.set(line, value(levels, i));
        }
        let result = if mask.is_power_of_two() {
            let i = mask.trailing_zeros() as usize;
            self.request.set_value(self.lines[i], value(levels, i))
        } else {
            self.request.set_values(&self.values)
        };
        result.map_err(|e| self.error(&e))
    }
}

impl Edges for Lines {
    fn wait(&mut self, timeout: Duration) -> Result<bool> {
        let wait = || {
            while self.request.has_edge_event()? {
                self.request.read_edge_event()?;
            }
            self.request.wait_edge_event(timeout)
        };
        wait().map_err(|e| self.error(&e))
    }
}
