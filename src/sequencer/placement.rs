//! Where a flash goes, and how long it is, on cells that are solved for and not waited for.
//!
//! A longer flash is brighter, and sees less of each sub-frame's own contrast. The flash gets a
//! least length, and more for as long as that costs next to no gamut. It starts where the rows'
//! depth of modulation is greatest, which is usually so late that it runs into the next scan.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::refusal::ms;
use super::schedule::GUARD;
use super::{Schedule, Settings};
use crate::bus::micros;
use crate::color::slow::SlowCells;
use crate::{Error, Result, backlight, panel};

/// Left between a flash's end and the flip event after it, for the kernel to commit the flip.
const FLIP_MARGIN: Duration = Duration::from_micros(800);
/// Between the lengths that are tried, as a share of a sub-frame.
const LENGTH_STEP: f64 = 0.04;

/// The gamut that cells lose, in units that can just be seen.
pub type Loss<'a> = &'a dyn Fn(&SlowCells) -> f64;

/// The least flash, as a share of a sub-frame, for rows whose writes are spread over `spread` of
/// one. The closer together they are, the more of the good time each of them has.
fn least_share(spread: f64) -> f64 {
    0.36 - 0.135 * spread
}

/// What the rig leaves a flash, in shares of a sub-frame.
struct Room {
    earliest: f64,
    latest: f64,
    latest_end: f64,
    longest: f64,
}

impl Schedule {
    /// `constants` are the cells' time constants for getting lighter and darker.
    pub(super) fn place_flash(
        self,
        (timing, panel, light): (&Settings, &panel::Config, &backlight::Settings),
        constants: [Duration; 2],
        loss: Loss,
    ) -> Result<Self> {
        if timing.shuffle {
            return Err(Error::key(
                "timing.shuffle",
                "slow cells carry each sub-frame into the next, so they are solved for one order; \
                 set it to false",
            ));
        }
        let share = |time: Duration| time.div_duration_f64(self.period);
        let [lighter, darker] = constants.map(|constant| share(constant).max(1e-6));
        let (bands, spill, scan) = (light.bands, light.spill, share(self.scan));
        let subframes = self.subframes;
        let cells = SlowCells {
            subframes,
            lighter,
            darker,
            scan,
            flash_start: 0.0,
            flash: 0.0,
            bands,
            spill,
        };
        let (room, quantum) = (self.room(panel, light), share(light.flash_quantum()));
        let shortest = share(light.shortest_flash());
        if room.longest < shortest {
            return Err(self.no_room(light, self.period.mul_f64(shortest - room.longest)));
        }
        let whole = |length: f64| (length.min(room.longest) / quantum + 1e-6).floor() * quantum;
        let placed = |flash: f64| {
            best_start(
                SlowCells { flash, ..cells },
                room.earliest..=room.latest.min(room.latest_end - flash),
            )
        };
        let flash = match timing.asked_flash(light)? {
            Some(asked) => whole(share(asked)),
            None => {
                let least = least_share(scan / bands as f64) + quantum;
                let length = |steps: usize| whole(least + LENGTH_STEP * steps as f64).max(shortest);
                let allowed = loss(&placed(length(0))) + 1.0;
                let longer: Vec<_> =
                    (1..=((room.longest - least) / LENGTH_STEP).ceil() as usize).collect();
                length(longer.partition_point(|&steps| loss(&placed(length(steps))) <= allowed))
            }
        };
        let switching = share(light.load_time(&panel.board));
        let cells =
            placed(if bands > 1 { clear_of_edges(&cells, flash, switching, &room) } else { flash });
        let time = |share: f64| micros((share * self.period.as_secs_f64() * 1e9).round() / 1e3);
        let (flash_start, flash) = (time(cells.flash_start), time(cells.flash));
        Ok(Self { flash_start, flash, response: Duration::ZERO, slow: Some(cells), ..self })
    }

    fn room(&self, panel: &panel::Config, light: &backlight::Settings) -> Room {
        let share = |time: Duration| time.div_duration_f64(self.period);
        let (scan, dark) = (share(self.scan), share(self.control + self.tail + GUARD));
        if light.bands > 1 {
            // A thread of their own flashes the bands, so the flips do not bind them.
            let sweep = scan * light.bands_on_a_stepped_rail() as f64 / light.bands as f64;
            let (earliest, longest) =
                (scan / light.bands as f64 + share(GUARD), 1.0 - dark - sweep);
            return Room { earliest, latest: 1.0, latest_end: 2.0, longest };
        }
        // One thread does both: the flash lies between two flip events.
        let earliest = scan + share(panel.event_delay() + light.load_time(&panel.board));
        let latest_end = 1.0 + scan - share(self.tail + FLIP_MARGIN);
        Room {
            earliest,
            latest: latest_end,
            latest_end,
            longest: (1.0 - dark).min(latest_end - earliest),
        }
    }

    fn no_room(&self, light: &backlight::Settings, lacking: Duration) -> Error {
        let (period, control, lacking) = (ms(self.period), ms(self.control), ms(lacking));
        match light.bands_on_a_stepped_rail() {
            0 => Error::key(
                "timing.frame_rate",
                format!(
                    "a sub-frame has {period}, which is {lacking} too little for the levels and \
                     rails ({control}), a flip and the shortest flash; lower the rate"
                ),
            ),
            _ => Error::key(
                "backlight.bands",
                format!(
                    "a rail cannot step to the next colour's voltage until all of its bands are \
                     dark, which is {lacking} too late; give each half of the bands a rail, or \
                     each rail one voltage"
                ),
            ),
        }
    }
}

fn best_start(cells: SlowCells, starts: RangeInclusive<f64>) -> SlowCells {
    let (first, last) = (*starts.start(), starts.end().max(*starts.start()));
    let best_around = |middle: f64, step: f64, count: i32| {
        let start = |i: i32| (middle + step * f64::from(i)).clamp(first, last);
        let rated = (-count..=count).map(|i| SlowCells { flash_start: start(i), ..cells });
        // The first of equals, which is the one least likely to meet a scan.
        let rated = rated.map(|cells| (cells.flash_start, -(cells.typical_depth() * 1e5).round()));
        rated.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(first, |(start, _)| start)
    };
    let step = (last - first) / 16.0;
    let rough = best_around((first + last) / 2.0, step, 8);
    SlowCells { flash_start: best_around(rough, step / 6.0, 5), ..cells }
}

/// The length nearest to `flash` at which no band goes off while the chips are being written for
/// another that comes on, unless both go in one message. If there is none, the edges will be a
/// little out, and the sequencer evens out the light.
fn clear_of_edges(cells: &SlowCells, flash: f64, switching: f64, room: &Room) -> f64 {
    let (pitch, bands) = (cells.scan / cells.bands as f64, cells.bands as i32);
    let meetings = || {
        (1 - bands..bands).flat_map(move |b| [0.0, 1.0].map(|frames| frames + pitch * f64::from(b)))
    };
    let is_clear = |length: &f64| {
        let near = |meeting: f64| (1e-9..switching * 0.999).contains(&(meeting - length).abs());
        (0.9 * flash..=room.longest.min(1.1 * flash)).contains(length) && !meetings().any(near)
    };
    let lengths =
        meetings().flat_map(|meeting| [meeting - switching, meeting, meeting + switching]);
    let nearest = |a: &f64, b: &f64| (a - flash).abs().total_cmp(&(b - flash).abs());
    lengths.chain([flash]).filter(is_clear).min_by(nearest).unwrap_or(flash)
}
