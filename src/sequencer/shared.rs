//! What the output's threads and their owner share. Nothing on the frame path waits for a lock.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::scanning::Posted;
use super::{Exchange, SLOTS, exchange};
use crate::bus::{Buffer, Clock, Notify};
use crate::frame::Light;
use crate::{Error, Result};

/// How long a thread with nothing to do sleeps before it shows that it is alive.
pub const IDLE: Duration = Duration::from_secs(1);

/// One frame, ready for the wire.
pub struct WireFrame {
    /// `[plane][phase]`
    pub buffers: Vec<Buffer>,
    pub light: Light,
    /// Which of the source's pictures it shows, counting from 1.
    pub picture: u64,
}

pub type Slot = exchange::Slot<WireFrame>;

/// Running totals. They outlive any one [`Sequencer`](super::Sequencer).
#[derive(Debug, Default)]
pub struct Counters {
    /// New frames that reached the panel.
    pub frames: AtomicU64,
    /// Pictures from the source that a newer one replaced before the panel was free.
    pub skipped: AtomicU64,
    /// The newest picture that reached the panel.
    pub picture: AtomicU64,
    pub subframes: AtomicU64,
    /// Sub-frames whose flash was delayed or cut short.
    pub late: AtomicU64,
    /// Flashes that were switched off late.
    pub overruns: AtomicU64,
    /// Sub-frames that had no flash.
    pub dropped: AtomicU64,
    /// Time spent handing scans to the panel.
    pub link_ns: AtomicU64,
    /// The share of the light that the LEDs' current limit takes away, as the bits of an `f32`.
    pub current_cut: AtomicU32,
    /// What the LEDs draw.
    pub milliamps: AtomicU32,
    /// Rounds made by each loop, idle ones included.
    pub panel_heartbeat: AtomicU64,
    pub light_heartbeat: AtomicU64,
}

impl Counters {
    /// The share of the light that the LEDs' current limit leaves.
    pub fn limited_to(&self) -> f32 {
        1.0 - f32::from_bits(self.current_cut.load(Relaxed))
    }

    /// Counts a frame that has just reached the panel.
    pub(super) fn count_frame(&self, frame: &WireFrame) {
        let before = self.picture.swap(frame.picture, Relaxed);
        add(&self.skipped, frame.picture.saturating_sub(before + 1));
        add(&self.frames, 1);
    }
}

pub fn add(counter: &AtomicU64, amount: u64) {
    counter.fetch_add(amount, Relaxed);
}

pub struct Shared {
    pub clock: Arc<dyn Clock>,
    pub exchange: Exchange<WireFrame>,
    pub counters: Arc<Counters>,
    /// The light of the frame that the panel last took, on its way to the light's thread.
    light: Exchange<Light>,
    /// With bands, the scan that was last confirmed, on the same way.
    scans: Exchange<Posted>,
    pub panel_notify: Arc<dyn Notify>,
    pub light_notify: Arc<dyn Notify>,
    /// Woken when the threads stop.
    pub owner_notify: OnceLock<Arc<dyn Notify>>,
    brightness: AtomicU32,
    stopping: AtomicBool,
    pub fault: OnceLock<Error>,
}

impl Shared {
    pub fn new(
        clock: Arc<dyn Clock>,
        mut buffers: Vec<Buffer>,
        counters: Arc<Counters>,
    ) -> Result<Self> {
        let each = buffers.len() / SLOTS;
        let frame = || WireFrame {
            buffers: buffers.drain(..each).collect(),
            light: Light::default(),
            picture: 0,
        };
        Ok(Self {
            panel_notify: clock.notify()?,
            light_notify: clock.notify()?,
            clock,
            exchange: Exchange::new(frame),
            counters,
            light: Exchange::new(Light::default),
            scans: Exchange::new(Posted::default),
            owner_notify: OnceLock::new(),
            brightness: AtomicU32::new(0),
            stopping: AtomicBool::new(false),
            fault: OnceLock::new(),
        })
    }

    pub fn send_light(&self, light: Light) {
        self.send(&self.light, light);
    }

    pub fn take_light(&self) -> Option<Light> {
        take(&self.light)
    }

    pub fn send_scan(&self, scan: Posted) {
        self.send(&self.scans, scan);
    }

    pub fn take_scan(&self) -> Option<Posted> {
        take(&self.scans)
    }

    fn send<T>(&self, exchange: &Exchange<T>, value: T) {
        if let Some(mut slot) = exchange.claim() {
            *slot = value;
            exchange.publish(slot);
        }
        self.light_notify.wake();
    }

    pub fn brightness(&self) -> f32 {
        f32::from_bits(self.brightness.load(Relaxed))
    }

    pub fn set_brightness(&self, brightness: f32) {
        let brightness = if brightness > 0.0 { brightness.min(1.0) } else { 0.0 };
        if self.brightness.swap(brightness.to_bits(), Relaxed) != brightness.to_bits() {
            self.light_notify.wake();
        }
    }

    pub fn is_stopping(&self) -> bool {
        self.stopping.load(SeqCst)
    }

    pub fn stop(&self) {
        self.stopping.store(true, SeqCst);
        self.light_notify.wake();
        self.panel_notify.wake();
        self.owner_notify.get().inspect(|owner| owner.wake());
    }

    /// Waits for the first frame; `None` if the output stops first.
    pub fn first_frame(&self) -> Option<Slot> {
        while !self.is_stopping() {
            if let Some(slot) = self.exchange.take_newest() {
                return Some(slot);
            }
            self.panel_notify.wait_until(self.clock.now() + IDLE);
        }
        None
    }

    /// Runs one thread's loop. However that ends, by a panic too, the other thread stops as well.
    pub fn run(&self, work: impl FnOnce() -> Result<()>) {
        struct StopOnDrop<'a>(&'a Shared);
        impl Drop for StopOnDrop<'_> {
            fn drop(&mut self) {
                self.0.stop();
            }
        }
        let _stop = StopOnDrop(self);
        if let Err(error) = work() {
            let _ = self.fault.set(error);
        }
    }
}

fn take<T: Copy>(exchange: &Exchange<T>) -> Option<T> {
    let slot = exchange.take_newest()?;
    let value = *slot;
    exchange.release(slot);
    Some(value)
}
