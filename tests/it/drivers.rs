//! Each driver's bytes, against the chip's protocol.

mod backlights;
mod damage;
pub mod dbi;
mod glass;
mod init_files;
mod packing;
mod quantise;

use std::sync::{Arc, Mutex};

use primux::internals::bus::Buffer;
use primux::internals::panel::{Panel, Scan};
use primux::internals::profile::Profile;
use primux::internals::sim::{Event, Traffic, VirtualBus, VirtualClock};

/// A bus that only keeps its traffic.
pub struct Wire {
    pub bus: VirtualBus,
    events: Arc<Mutex<Vec<Event>>>,
}

impl Wire {
    pub fn new() -> Self {
        let events = Arc::new(Mutex::new(Vec::new()));
        let sink = events.clone();
        Self {
            bus: VirtualBus::new(Arc::new(VirtualClock::default()), move |e| {
                sink.lock().unwrap().push(e)
            }),
            events,
        }
    }

    pub fn take(&self) -> Vec<Event> {
        std::mem::take(&mut self.events.lock().unwrap())
    }

    /// The traffic since the last look: `0.0:2c00` for SPI, `25=1` for lines, `path=1` for sysfs.
    pub fn words(&self) -> Vec<String> {
        let word = |event: Event| match event.traffic {
            Traffic::Spi { device, bytes, .. } => {
                format!("{}.{}:{}", device.bus, device.select, hex(&bytes))
            }
            Traffic::Lines(changes) => {
                let level = |level: Option<bool>| {
                    level.map_or("z".into(), |level| u8::from(level).to_string())
                };
                changes
                    .iter()
                    .map(|&(line, to)| format!("{line}={}", level(to)))
                    .collect::<Vec<_>>()
                    .join(",")
            }
            Traffic::Attribute { path, value } => format!("{path}={value}"),
            Traffic::Scan { .. } => "scan".into(),
        };
        self.take().into_iter().map(word).collect()
    }

    pub fn panel(&self, profile: &Profile) -> (Box<dyn Panel>, Vec<Buffer>) {
        profile.panel_config().unwrap().open(&self.bus, 2).unwrap()
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn show(panel: &mut dyn Panel, buffer: &Buffer) {
    panel.show(Scan { buffers: std::slice::from_ref(buffer), positive: true }).unwrap();
}
