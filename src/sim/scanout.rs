//! A virtual display engine. It scans every refresh, flip or no flip, from the very memory that the
//! core writes, and in the mode that its registers really hold.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::limits::Video;
use super::{Event, Traffic, VirtualBus};
use crate::bus::{ScanOut, Time, VideoMode};
use crate::frame::Size;
use crate::{Error, Result};

pub(super) struct Engine {
    /// `None` if scans are not reported.
    memory: Option<File>,
    video: Video,
    stride: usize,
    /// The buffer of the next scan, and when that starts.
    next: Option<(u32, Time)>,
    /// A flipped buffer, and the start of its first scan.
    flipped: Option<(u32, Time)>,
    /// When the pending flip's event comes, and its timestamp.
    event: Option<(Time, Time)>,
}

impl Engine {
    pub fn new(memory: Option<File>, video: Video, stride: usize) -> Self {
        Self { memory, video, stride, next: None, flipped: None, event: None }
    }

    /// The next scan that has started by `now` and is not yet reported.
    pub fn next_scan(&mut self, now: Time) -> Option<Event> {
        let (buffer, at) = self.next.filter(|&(_, start)| start <= now)?;
        let (mode, period) = (self.video.mode, self.video.mode.period());
        let Some(memory) = &self.memory else {
            let passed = (now - at).as_nanos() / period.as_nanos();
            self.next = Some((buffer, at + period * (passed as u32 + 1)));
            return None;
        };
        let buffer = self.flipped.filter(|&(_, first)| first <= at).map_or(buffer, |(new, _)| new);
        self.next = Some((buffer, at + period));
        let (size, stride) = (Size::new(mode.width(), mode.height()), self.stride / 4);
        let mut pixels = vec![0u32; stride * size.height];
        let offset = u64::from(buffer) * (self.stride * size.height) as u64;
        memory.read_exact_at(bytemuck::cast_slice_mut(&mut pixels), offset).ok()?;
        for y in 1..size.height {
            pixels.copy_within(y * stride..y * stride + size.width, y * size.width);
        }
        pixels.truncate(size.area());
        pixels.iter_mut().for_each(|pixel| *pixel &= self.video.bits);
        Some(Event { at, traffic: Traffic::Scan { size, lasts: mode.scan(), pixels } })
    }

    /// Takes a flip that the kernel's worker commits at `committed`.
    fn flip(&mut self, buffer: u32, committed: Time) -> Result<()> {
        let Some((shown, first_scan)) = &mut self.next else {
            return Err(Error::failure("the video output is off"));
        };
        if self.event.is_some() {
            return Err(Error::failure("a flip is pending already"));
        }
        let Video { mode, is_rp1, .. } = self.video;
        let latch_lead = if is_rp1 { mode.after_front_porch() } else { mode.blanking() };
        let mut scan = *first_scan;
        while scan <= committed + latch_lead {
            scan += mode.period();
        }
        // The flip before has been latched, though its scan may not have started.
        if let Some((latched, _)) = self.flipped.replace((buffer, scan)) {
            *shown = latched;
        }
        let latched_at = scan - latch_lead;
        self.event = Some((latched_at, if is_rp1 { latched_at } else { scan }));
        Ok(())
    }
}

pub(super) struct VirtualScanOut {
    pub bus: VirtualBus,
    /// The kernel reports the mode that it was given, whatever became of it.
    pub asked: VideoMode,
    pub is_rp1: bool,
}

impl ScanOut for VirtualScanOut {
    fn enable(&mut self, buffer: Option<u32>) -> Result<()> {
        if let Some(engine) = &mut self.bus.state().engine {
            engine.next = buffer.map(|buffer| (buffer, self.bus.clock.now()));
            engine.flipped = None;
        }
        Ok(())
    }

    fn mode(&self) -> VideoMode {
        self.asked
    }

    fn latches_before_blanking(&self) -> bool {
        !self.is_rp1
    }

    fn request_flip(&mut self, buffer: u32) -> Result<()> {
        let bus = &self.bus;
        let committed = bus.clock.now() + bus.delays.up_to(bus.conditions.commit_delay);
        bus.state().engine.as_mut().map_or(Ok(()), |engine| engine.flip(buffer, committed))
    }

    fn await_flip(&mut self) -> Result<Time> {
        let event = self.bus.state().engine.as_mut().and_then(|engine| engine.event.take());
        let (comes, stamp) = event.ok_or_else(|| Error::failure("no flip is pending"))?;
        let late = self.bus.delays.up_to(self.bus.conditions.wake_jitter);
        self.bus.clock.sleep_until(comes + late);
        Ok(stamp)
    }
}

impl Drop for VirtualScanOut {
    fn drop(&mut self) {
        self.bus.state().engine = None;
    }
}
