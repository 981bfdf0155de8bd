//! Plays sub-frames: scan, wait for the liquid crystal, flash.
//!
//! A [`Schedule`] is plain data, worked out from the profile. [`Sequencer`] plays it on threads of its
//! own, which take frames from the core through an exchange and never wait for one: if the
//! core is late, the last frame is shown again under that frame's light.
//!
//! Where each sub-frame has its own cells, one thread does everything in turn (`sequential`).
//! Where the cells hold for the whole frame, the panel and the light have a thread each (`held`),
//! so that a slow upload never stalls the light. A backlight in bands has a thread of its own too
//! (`scanning`), since its flashes go on all through the wait for a flip. Addressable LEDs are their
//! own light, and have one thread (`leds`).

mod exchange;
mod flash;
mod held;
mod leds;
mod pace;
mod placement;
mod refusal;
mod scanning;
mod schedule;
mod sequential;
mod settings;
mod shared;
mod threads;

mod sync {
    pub use std::sync::Mutex;
    pub use std::sync::atomic::AtomicUsize;
}

use exchange::Exchange;
pub use exchange::SLOTS;
pub use schedule::{GUARD, Mode, Schedule};
pub use settings::Settings;
pub use shared::{Counters, Slot};
pub use threads::{OutputConfig, Parked, Sequencer};
