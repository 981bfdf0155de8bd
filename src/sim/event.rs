//! What a logic analyser on the rig's wires would record.

use std::time::Duration;

use crate::bus::{SpiDevice, Time};
use crate::frame::Size;

#[derive(Debug, Clone, PartialEq)]
pub struct Event {
    /// When it took effect: the end of an SPI message, the start of a scan.
    pub at: Time,
    pub traffic: Traffic,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Traffic {
    /// One message, under one chip select that fell at `since`.
    Spi { device: SpiDevice, since: Time, hz: f64, mode: u8, bytes: Vec<u8> },
    /// Lines that changed together. `None` lets a line go, to follow its pull resistor.
    Lines(Vec<(u32, Option<bool>)>),
    /// A number written under /sys/class.
    Attribute { path: String, value: u64 },
    /// One refresh of a video output, in XRGB8888.
    Scan { size: Size, lasts: Duration, pixels: Vec<u32> },
}

impl Event {
    /// A trace has no use for a scan's pixels, and they are large.
    pub fn without_pixels(mut self) -> Self {
        if let Traffic::Scan { pixels, .. } = &mut self.traffic {
            *pixels = Vec::new();
        }
        self
    }
}
