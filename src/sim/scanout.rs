//! A virtual display engine. It scans every refresh, flip or no flip, from the very memory that the
//! core writes.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::{Event, Traffic, VirtualBus};
use crate::bus::{ScanOut, Time, VideoMode};
use crate::frame::Size;
use crate::{Error, Result};

pub(super) struct Engine {
    /// `None` if scans are not reported.
    memory: Option<File>,
    mode: VideoMode,
    stride: usize,
    /// The buffer of the next scan, and when that starts.
    next: Option<(u32, Time)>,
}

impl Engine {
    pub fn new(memory: Option<File>, mode: VideoMode, stride: usize) -> Self {
        Self { memory, mode, stride, next: None }
    }

    /// The next scan that has started by `now` and is not yet reported.
    pub fn next_scan(&mut self, now: Time) -> Option<Event> {
        let (buffer, at) = self.next.filter(|&(_, start)| start <= now)?;
        let period = self.mode.period();
        let Some(memory) = &self.memory else {
            let passed = (now - at).as_nanos() / period.as_nanos();
            self.next = Some((buffer, at + period * (passed as u32 + 1)));
            return None;
        };
        self.next = Some((buffer, at + period));
        let (size, stride) = (Size::new(self.mode.width(), self.mode.height()), self.stride / 4);
        let mut pixels = vec![0u32; stride * size.height];
        let offset = u64::from(buffer) * (self.stride * size.height) as u64;
        memory.read_exact_at(bytemuck::cast_slice_mut(&mut pixels), offset).ok()?;
        for y in 1..size.height {
            pixels.copy_within(y * stride..y * stride + size.width, y * size.width);
        }
        pixels.truncate(size.area());
        Some(Event { at, traffic: Traffic::Scan { size, lasts: self.mode.scan(), pixels } })
    }
}

pub(super) struct VirtualScanOut(pub VirtualBus);

impl ScanOut for VirtualScanOut {
    fn enable(&mut self, buffer: Option<u32>) -> Result<()> {
        if let Some(engine) = &mut self.0.state().engine {
            engine.next = buffer.map(|buffer| (buffer, self.0.clock.now()));
        }
        Ok(())
    }

    fn flip(&mut self, buffer: u32) -> Result<Time> {
        let running = self.0.state().engine.as_ref().and_then(|e| Some((e.next?.1, e.mode)));
        let (next_scan, mode) = running.ok_or_else(|| Error::failure("the video output is off"))?;
        // A flip that comes after a blanking has begun waits for the next one.
        let mut blanking = next_scan - mode.blanking();
        if blanking <= self.0.clock.now() {
            blanking += mode.period();
        }
        self.0.clock.sleep_until(blanking);
        if let Some((next, _)) = self.0.state().engine.as_mut().and_then(|e| e.next.as_mut()) {
            *next = buffer;
        }
        Ok(blanking)
    }
}

impl Drop for VirtualScanOut {
    fn drop(&mut self) {
        self.0.state().engine = None;
    }
}
