//! The runtime with a logic analyser on the TLC59711s of SPI0.

use std::sync::Arc;
use std::time::Duration;

use primux::internals::bus::{Bus, Time};
use primux::internals::profile::Profile;
use primux::internals::service::{Plan, Runtime};
use primux::internals::sim::{Event, Traffic};
use primux::internals::source;

use super::noise_for;
use super::tap::Tap;
use crate::drivers::Wire;

/// A time for which a channel was lit at one level.
#[derive(Debug, Clone, Copy)]
pub struct Flash {
    pub start: Time,
    pub length: Duration,
    pub level: f64,
}

pub struct Probe {
    pub runtime: Runtime,
    pub tap: Tap,
    wire: Wire,
}

impl Probe {
    /// Runs until the picture is up.
    pub fn new(profile: &Profile, brightness: f32) -> Self {
        let wire = Wire::new();
        let tap = Tap::new(wire.bus.clone());
        let source = source::still(noise_for(profile, 1), &profile.source, profile.target());
        let plan = Plan::new(profile).unwrap();
        let mut runtime = Runtime::start(plan, Arc::new(tap.clone()), source).unwrap();
        runtime.set_brightness(brightness);
        let mut probe = Self { runtime, tap, wire };
        probe.run_ms(300);
        probe
    }

    /// The traffic of that time.
    pub fn run_ms(&mut self, ms: u64) -> Vec<Event> {
        self.runtime.advance();
        self.wire.bus.clock().sleep(Duration::from_millis(ms));
        self.wire.take()
    }
}

/// The flashes of `channel`, on the nearest chip, that start and end within `events`.
pub fn flashes(events: &[Event], channel: usize) -> Vec<Flash> {
    let level = |event: &Event| match &event.traffic {
        Traffic::Spi { device, bytes, .. } if device.bus == 0 => {
            let packet = bytes.last_chunk::<28>()?;
            let is_blanked = packet[1] & 0x20 != 0;
            let code = u16::from_be_bytes([packet[26 - 2 * channel], packet[27 - 2 * channel]]);
            Some((event.at, if is_blanked { 0.0 } else { f64::from(code) / 65536.0 }))
        }
        _ => None,
    };
    let mut edges: Vec<_> = events.iter().filter_map(level).skip_while(|e| e.1 > 0.0).collect();
    edges.dedup_by_key(|(_, level)| *level);
    let flash = |pair: &[(Time, f64)]| Flash {
        start: pair[0].0,
        length: pair[1].0 - pair[0].0,
        level: pair[0].1,
    };
    edges.windows(2).map(flash).filter(|flash| flash.level > 0.0).collect()
}
