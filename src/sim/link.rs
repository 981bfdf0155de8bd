//! The virtual panel: whichever chips the link has, in front of the glass.

use std::time::Duration;

use super::chips::{Controller, GlassDrivers, Signals, Wires, widen};
use super::glass::Glass;
use super::{Drive, Event, Faults, Traffic};
use crate::bus::Time;
use crate::frame::Size;
use crate::panel::{self, Link};

enum Chips {
    Dbi(Controller),
    Video,
    Bare(GlassDrivers),
}

pub struct VirtualPanel {
    settings: panel::Settings,
    chips: Chips,
    glass: Glass,
    in_reset: bool,
    scanned: bool,
}

impl VirtualPanel {
    pub fn new(settings: &panel::Settings, glass: Glass) -> Self {
        let chips = match settings.link {
            Link::Dbi => Chips::Dbi(Controller::new(&settings.dbi, glass.size())),
            // The twin gives the LEDs' traffic to its matrix.
            Link::Scanout | Link::Leds => Chips::Video,
            Link::GlassSpi | Link::GlassDpi => Chips::Bare(GlassDrivers::new(
                settings.zigzag,
                settings.format.bits(),
                glass.size(),
            )),
        };
        Self { settings: settings.clone(), chips, glass, in_reset: false, scanned: false }
    }

    /// The glass, with everything that has been sent to it.
    pub fn glass(&mut self) -> &Glass {
        if let Chips::Dbi(controller) = &mut self.chips {
            controller.refresh(&mut self.glass);
        }
        &self.glass
    }

    pub fn drive(&self) -> Option<Drive> {
        if let Chips::Bare(drivers) = &self.chips { Some(drivers.drive.clone()) } else { None }
    }

    /// The length of the seams in an SPI screen's last update, in widths of its glass.
    pub fn tearing(&self) -> Option<f64> {
        if let Chips::Dbi(controller) = &self.chips { Some(controller.tearing()) } else { None }
    }

    pub fn is_showing(&self) -> bool {
        if let Chips::Dbi(controller) = &self.chips {
            controller.is_showing()
        } else {
            self.scanned
        }
    }

    fn signals(&self, wires: &Wires) -> Signals {
        let pins = &self.settings.glass;
        let [gsp, gsc, ssp, soe, pol, shift] =
            [pins.gsp, pins.gsc, pins.ssp, pins.soe, pins.pol, pins.shift]
                .map(|line| wires.level(line, false));
        Signals { gsp, gsc, goe: wires.level(pins.goe, true), ssp, soe, pol, shift }
    }

    /// If `event` is part of a scan: when it began and ended, and whether it is certainly a new one.
    pub fn scanning(&self, event: &Event, wires: &Wires) -> Option<(Time, Time, bool)> {
        let (settings, at) = (&self.settings, event.at);
        match (&event.traffic, &self.chips) {
            (Traffic::Scan { lasts, .. }, _) if settings.link.flips() => {
                Some((at, at + *lasts, true))
            }
            (Traffic::Spi { device, since, .. }, Chips::Dbi(controller))
                if *device == settings.dbi.spi =>
            {
                controller
                    .takes_pixels(wires.level(settings.dbi.dc, false))
                    .then_some((*since, at, false))
            }
            (Traffic::Spi { device, since, .. }, Chips::Bare(_))
                if settings.link == Link::GlassSpi =>
            {
                (device.bus == settings.glass.spi.bus).then_some((*since, at, false))
            }
            _ => None,
        }
    }

    /// Takes an event; `wires` already has its changes.
    pub fn apply(&mut self, event: &Event, wires: &Wires, faults: &mut Faults) {
        self.scanned |= self.scanning(event, wires).is_some();
        let (at, signals, settings) = (event.at, self.signals(wires), &self.settings);
        let on_spi = settings.link == Link::GlassSpi;
        match (&event.traffic, &mut self.chips) {
            (Traffic::Lines(_), Chips::Dbi(controller)) => {
                let held = settings.dbi.reset.is_some_and(|line| !wires.level(line, true));
                if std::mem::replace(&mut self.in_reset, held) || held {
                    controller.reset_by_pin(at);
                }
            }
            // Modes 1 and 2 change the data on the edge that the controller samples.
            (Traffic::Spi { device, bytes, hz, mode: 0 | 3, .. }, Chips::Dbi(controller))
                if *device == settings.dbi.spi && !self.in_reset =>
            {
                controller.clock_in(bytes, wires.level(settings.dbi.dc, false), *hz, at, faults);
            }
            (Traffic::Lines(_), Chips::Bare(drivers)) if on_spi => {
                drivers.set(signals, at, &mut self.glass, faults)
            }
            (Traffic::Spi { device, bytes, .. }, Chips::Bare(drivers))
                if on_spi && device.bus == settings.glass.spi.bus =>
            {
                drivers.clock_in(bytes);
            }
            (Traffic::Scan { size, lasts, pixels }, _) if settings.link.flips() => {
                self.scan(at, *size, *lasts, pixels, faults);
            }
            _ => {}
        }
    }

    fn scan(
        &mut self,
        start: Time,
        size: Size,
        lasts: Duration,
        pixels: &[u32],
        faults: &mut Faults,
    ) {
        let tables = self
            .settings
            .format
            .bits()
            .map(|bits| std::array::from_fn::<_, 256, _>(|i| widen(i as u8, bits)));
        let mut codes = vec![0; size.width * 3];
        for (y, words) in pixels.chunks(size.width).enumerate() {
            // A line is driven all through its time: by the end at the latest, in the middle on average.
            let halves = if self.glass.is_lit_while_scanned() { 2 * y + 1 } else { 2 * y + 2 };
            let at = start + lasts * halves as u32 / (2 * size.height as u32);
            if let Chips::Bare(drivers) = &mut self.chips {
                // Every bit is low in the blanking after a line.
                for word in words.iter().chain(&[0]) {
                    let signals = Signals::from_word(*word, drivers.shifts());
                    drivers.set(signals, at, &mut self.glass, faults);
                    if !signals.ssp {
                        drivers.clock_in(&word.to_be_bytes()[1..]);
                    }
                }
            } else if y < self.glass.size().height {
                for (cells, word) in codes.as_chunks_mut::<3>().0.iter_mut().zip(words) {
                    *cells =
                        std::array::from_fn(|i| tables[i][usize::from(word.to_be_bytes()[i + 1])]);
                }
                self.glass.write_row(y, at, &codes);
            }
        }
    }
}
