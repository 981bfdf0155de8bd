//! A virtual matrix of addressable LEDs. It sees MOSI, and the line that enables its supply.

mod decode;

use std::collections::VecDeque;
use std::time::Duration;

use self::decode::Decoder;
use super::chips::{Burst, Wires};
use super::limits::VirtualPi;
use super::{Event, Fault, Faults, Seen, Traffic};
use crate::bus::Time;
use crate::color::{OpticalModel, Xyz};
use crate::frame::{CellFrame, Cells, Size};
use crate::panel::{Corner, LedSettings, Lines};
use crate::profile::Profile;

/// The refreshes that the eye adds up.
const SEEN_TOGETHER: usize = 8;
const MOST_POINTS: usize = 100_000;

struct Chain {
    bus: u8,
    decoder: Decoder,
    pixels: Vec<usize>,
    /// The drives of its pixels' cells in the last few refreshes, newest first, with when each began.
    shown: VecDeque<(Time, Vec<f64>)>,
    /// How long a frame takes on the wire.
    frame_time: Duration,
}

pub struct VirtualMatrix {
    settings: LedSettings,
    size: Size,
    cells: Cells,
    dies: Vec<Xyz>,
    chains: Vec<Chain>,
    pi: VirtualPi,
    is_powered: bool,
    has_new_frame: bool,
    now: Time,
    /// Seconds and mA, at each change.
    pub currents: Vec<[f64; 2]>,
}

/// The places of a grid in the order of a chain, found by walking it.
fn walk(grid: Size, lines: Lines, serpentine: bool, start: Corner) -> Vec<[usize; 2]> {
    let (mut xs, mut ys) = (Vec::from_iter(0..grid.width), Vec::from_iter(0..grid.height));
    if matches!(start, Corner::TopRight | Corner::BottomRight) {
        xs.reverse();
    }
    if matches!(start, Corner::BottomLeft | Corner::BottomRight) {
        ys.reverse();
    }
    let (across, mut along) = if lines == Lines::Rows { (ys, xs) } else { (xs, ys) };
    let mut places = Vec::new();
    for line in across {
        places.extend(
            along.iter().map(|&at| if lines == Lines::Rows { [at, line] } else { [line, at] }),
        );
        if serpentine {
            along.reverse();
        }
    }
    places
}

impl VirtualMatrix {
    pub fn new(profile: &Profile, optics: &OpticalModel) -> Self {
        let (s, size) = (&profile.panel.leds, profile.panel.size());
        let [width, height] = s.tile.unwrap_or([size.width, size.height]);
        let in_tile = walk(Size::new(width, height), s.lines, s.serpentine, s.start);
        let tiles = walk(
            Size::new(size.width / width, size.height / height),
            s.tile_lines,
            s.tile_serpentine,
            s.tile_start,
        );
        let pixel = |[across, down]: [usize; 2], [x, y]: [usize; 2]| {
            (down * height + y) * size.width + across * width + x
        };
        let pixels: Vec<_> = tiles
            .iter()
            .flat_map(|&tile| in_tile.iter().map(move |&led| pixel(tile, led)))
            .collect();
        let chains = s.buses().iter().zip(pixels.chunks(pixels.len() / s.buses().len())).map(
            |(device, pixels)| Chain {
                bus: device.bus,
                decoder: Decoder::new(s.chip),
                pixels: pixels.to_vec(),
                shown: VecDeque::from([(
                    Time::ZERO,
                    vec![0.0; pixels.len() * optics.cells.count()],
                )]),
                frame_time: Duration::ZERO,
            },
        );
        Self {
            settings: s.clone(),
            size,
            cells: optics.cells,
            dies: optics.emitters[0].through.clone(),
            chains: chains.collect(),
            pi: VirtualPi::new(&profile.board),
            is_powered: s.enable.is_none(),
            has_new_frame: false,
            now: Time::ZERO,
            currents: Vec::new(),
        }
    }

    /// Takes an event; `wires` already has its changes.
    pub fn apply(&mut self, event: &Event, wires: &Wires, faults: &mut Faults) {
        if let Traffic::Spi { device, since, hz, ref bytes, .. } = event.traffic {
            self.advance(since, faults);
            let burst = Burst {
                bytes,
                hz,
                since,
                until: event.at,
                may_pause: self.pi.may_pause(device, bytes.len()),
            };
            if let Some(chain) =
                self.chains.iter_mut().find(|chain| chain.bus == device.bus && self.is_powered)
            {
                chain.frame_time = event.at - since;
                chain.decoder.clock_in(burst, faults);
            }
        }
        self.advance(event.at, faults);
        let low = self.settings.enable_low;
        self.is_powered = self.settings.enable.is_none_or(|line| wires.level(line, low) != low);
        for chain in self.chains.iter_mut().filter(|_| !self.is_powered) {
            chain.decoder = Decoder::new(self.settings.chip);
            chain.shown.truncate(1);
            chain.shown[0].1.fill(0.0);
        }
    }

    /// Latches what a pause up to `now` latches.
    pub fn advance(&mut self, now: Time, faults: &mut Faults) {
        self.now = now;
        let (order, cells, mut latched_at) = (self.settings.order(), self.cells, None);
        for chain in &mut self.chains {
            let Some((at, channels)) = chain.decoder.latch(now) else { continue };
            // A LED that gets no whole set keeps what it had.
            let mut drives = chain.shown[0].1.clone();
            for (drives, channels) in
                drives.chunks_mut(cells.count()).zip(channels.chunks_exact(order.len()))
            {
                for (letter, &drive) in order.chars().zip(channels) {
                    cells.name().find(letter).into_iter().for_each(|cell| drives[cell] = drive);
                }
            }
            chain.shown.truncate(SEEN_TOGETHER - 1);
            chain.shown.push_front((at, drives));
            latched_at = Some(at);
        }
        let Some(at) = latched_at else { return };
        let (ma, s) = (&self.settings.ma, &self.settings);
        let each = [ma.r, ma.g, ma.b, ma.w, ma.c];
        let leds = self.chains.iter().flat_map(|chain| chain.shown[0].1.chunks(cells.count()));
        let current: f64 = leds
            .map(|led| s.idle_ma + led.iter().zip(each).map(|(drive, ma)| drive * ma).sum::<f64>())
            .sum();
        if current > s.max_ma * (1.0 + 1e-9) {
            faults.note(
                Fault::OverCurrent,
                at,
                format_args!("the LEDs drew {current:.0} mA of {}", s.max_ma),
            );
        }
        self.currents
            .extend((self.currents.len() < MOST_POINTS).then_some([at.as_secs_f64(), current]));
        self.has_new_frame |= !self.is_dark();
    }

    pub fn is_dark(&self) -> bool {
        self.chains.iter().all(|chain| chain.shown[0].1.iter().all(|&drive| drive == 0.0))
    }

    pub fn take_frame(&mut self) -> Option<Seen> {
        std::mem::take(&mut self.has_new_frame).then(|| self.frame())
    }

    /// What is seen: the mean of the refreshes that have come close together.
    pub fn frame(&self) -> Seen {
        let now = self.now;
        let (cells, mut frame) = (self.cells.count(), CellFrame::dark(self.size, self.cells, 1));
        let mut picture = vec![[0.0; 3]; self.size.area()];
        for chain in &self.chains {
            let (gap, mut later) = (chain.frame_time * 3 + Duration::from_millis(30), now);
            let is_recent =
                |(at, _): &&(Time, _)| std::mem::replace(&mut later, *at).saturating_sub(*at) < gap;
            let count = chain.shown.iter().take_while(is_recent).count().max(1);
            for (led, &pixel) in chain.pixels.iter().enumerate() {
                for (cell, die) in self.dies.iter().enumerate() {
                    let drive = chain
                        .shown
                        .iter()
                        .take(count)
                        .map(|(_, drives)| drives[led * cells + cell])
                        .sum::<f64>()
                        / count as f64;
                    frame.codes[pixel * cells + cell] = (drive * 255.0).round() as u8;
                    picture[pixel] =
                        std::array::from_fn(|i| picture[pixel][i] + (die[i] * drive) as f32);
                }
            }
        }
        frame.light[0][0] = f32::from(self.is_powered);
        let order = Vec::from_iter((!self.is_dark()).then_some(0));
        Seen { frame, pictures: vec![picture], drives: Vec::new(), order, ended: now }
    }
}
