//! The service on a virtual clock.

use std::sync::Arc;
use std::time::Duration;

use primux::internals::bus::{Bus, Clock};
use primux::internals::profile::Profile;
use primux::internals::service::{Environment, Folders, Service};
use primux::internals::source::Source;

pub fn environment(
    bus: Arc<dyn Bus>,
    folders: Folders,
    load: impl Fn() -> primux::Result<Profile> + 'static,
    open_source: impl Fn(&Profile) -> primux::Result<Box<dyn Source>> + 'static,
) -> Environment {
    let notify = bus.clock().notify().unwrap();
    Environment {
        bus,
        folders,
        load: Box::new(load),
        open_source: Box::new(open_source),
        keeps_wiring: true,
        notify,
    }
}

/// One round of the event loop, which sleeps for no more than 100 ms.
pub fn step(service: &mut Service, clock: &dyn Clock) {
    let now = clock.now();
    clock.sleep_until(service.due(now).at.min(now + Duration::from_millis(100)));
    service.advance();
}
