//! Measures on a real board what the time budget can only assume. The light stays dark throughout.

use std::sync::Arc;
use std::time::Duration;

use crate::backlight::Backlight;
use crate::bus::{Board, Bus, Clock, Outputs, SpiDevice, Worker, hertz};
use crate::panel::{self, Flip, FlipTiming, Link, Matrix};
use crate::profile::Profile;
use crate::sequencer::{GUARD, OutputConfig};
use crate::source::{self, Kind};
use crate::tools::ms;
use crate::{Error, Result};

const CALLS: usize = 200;
const FLIPS: usize = 30;
/// Measuring one thing stops after about this long.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, PartialEq)]
pub struct Measurement {
    pub name: &'static str,
    /// Or why it could not be measured.
    pub measured: Result<String>,
    pub assumed: String,
}

fn us(time: Duration) -> String {
    format!("{:.1} µs", time.as_secs_f64() * 1e6)
}

/// The median and the worst.
fn summary(mut times: Vec<Duration>) -> [Duration; 2] {
    times.sort_unstable();
    [times.len() / 2, times.len().saturating_sub(1)]
        .map(|i| times.get(i).copied().unwrap_or_default())
}

fn spread(times: Vec<Duration>) -> String {
    let [median, worst] = summary(times);
    format!("{}, at worst {}", us(median), us(worst))
}

fn time_each(clock: &dyn Clock, mut work: impl FnMut() -> Result<()>) -> Result<Vec<Duration>> {
    let (end, mut times) = (clock.now() + PATIENCE, Vec::new());
    while times.len() < CALLS && clock.now() < end {
        let began = clock.now();
        work()?;
        times.push(clock.now() - began);
    }
    Ok(times)
}

/// Everything but capture, on a thread with the sequencer's priority.
pub fn measure_rig(profile: &Profile, bus: Arc<dyn Bus>) -> Result<Vec<Measurement>> {
    let (config, clock) = (profile.output_config()?, bus.clock());
    let worker = Worker::spawn(&clock, "measure", config.schedule.priority, move || {
        // Opening it darkens it, and holding it keeps it so.
        let mut backlight = Backlight::open(&config.backlight, &config.panel.board, &*bus, None)?;
        let (clock, board) = (bus.clock(), &config.panel.board);
        let mut rows = vec![wake_up(&*clock)];
        let (darkening, assumed) = match config.panel.settings.matrix() {
            Some(wiring) => {
                let matrix = Matrix::open(&wiring, board, &*bus, false);
                let times = matrix.and_then(|mut matrix| time_each(&*clock, || matrix.darken()));
                (times, wiring.refresh_time(board))
            }
            None => (time_each(&*clock, || backlight.darken()), config.backlight.load_time(board)),
        };
        rows.push(Measurement {
            name: "darkening the light",
            measured: darkening.map(spread),
            assumed: us(assumed),
        });
        if let Some(target) = SpiTarget::of(&config) {
            rows.extend(target.measure(board, &*bus));
        }
        if config.panel.settings.link.flips() {
            rows.extend(flips(&config.panel, &*bus)?);
        }
        Ok(rows)
    });
    worker?.join().unwrap_or_else(|| Err(Error::failure("the measuring thread panicked")))
}

fn wake_up(clock: &dyn Clock) -> Measurement {
    let lateness = |_| {
        let alarm = clock.now() + Duration::from_millis(2);
        clock.sleep_until(alarm);
        clock.now().saturating_sub(alarm)
    };
    Measurement {
        name: "wake-up error",
        measured: Ok(spread((0..CALLS).map(lateness).collect())),
        // A flash takes two wake-ups, and they share the guard.
        assumed: format!("at most {}", us(GUARD / 2)),
    }
}

/// A device that takes zeros without effect: as no-ops, or into a register that is never latched.
struct SpiTarget {
    device: SpiDevice,
    mode: u8,
    hz: u32,
    /// A line that must be low meanwhile.
    command_line: Option<u32>,
}

impl SpiTarget {
    fn of(config: &OutputConfig) -> Option<Self> {
        let (panel, chip) = (&config.panel.settings, config.backlight.chip.as_ref());
        let plain = |device, mhz| Self { device, mode: 0, hz: hertz(mhz), command_line: None };
        match panel.link {
            Link::Dbi => Some(Self {
                mode: panel.dbi.mode,
                command_line: panel.dbi.command_line(),
                ..plain(panel.dbi.spi, panel.dbi.speed_mhz)
            }),
            Link::GlassSpi => Some(plain(panel.glass.spi, panel.glass.speed_mhz)),
            Link::Leds => panel
                .leds
                .buses()
                .first()
                .map(|&device| plain(device, f64::from(panel.leds.hz()) / 1e6)),
            Link::Scanout | Link::GlassDpi => chip.map(|chip| plain(chip.spi, chip.speed_mhz)),
        }
    }

    fn measure(&self, board: &Board, bus: &dyn Bus) -> Vec<Measurement> {
        let Self { device, mode, hz, .. } = *self;
        let clock = bus.clock();
        let mut line: Option<Result<Box<dyn Outputs>>> =
            self.command_line.map(|line| bus.outputs(board, &[line], 0));
        let held =
            line.as_ref().map_or(Ok(()), |line| line.as_ref().map(drop).map_err(Error::clone));
        let send = |bytes: usize| {
            let (mut spi, zeros) =
                (held.clone().and_then(|()| bus.spi(board, device, mode))?, vec![0; bytes]);
            time_each(&*clock, || spi.write(hz, &[&zeros]))
        };
        let (short, long) = (2, crate::bus::DEFAULT_BUFSIZ);
        let rate =
            |time: Duration| format!("{:.2} Mbit/s", (long * 8) as f64 / time.as_secs_f64() / 1e6);
        let beyond_wire = |times: Vec<Duration>| {
            let wire = board.wire_time(device, hz, short);
            spread(times.into_iter().map(|time| time.saturating_sub(wire)).collect())
        };
        let mut rows = vec![
            Measurement {
                name: "an SPI call",
                measured: send(short).map(beyond_wire),
                assumed: us(board.call_time()),
            },
            Measurement {
                name: "SPI throughput",
                measured: send(long)
                    .map(|times| format!("{} on {device}", rate(summary(times)[0]))),
                assumed: rate(board.wire_time(device, hz, long) + board.call_time()),
            },
        ];
        if let Some(Ok(line)) = &mut line {
            let measured = time_each(&*clock, || line.set(1, 0)).map(spread);
            rows.push(Measurement {
                name: "a GPIO call",
                measured,
                assumed: us(board.gpio_time()),
            });
        }
        rows
    }
}

fn flips(config: &panel::Config, bus: &dyn Bus) -> Result<[Measurement; 2]> {
    let (mode, clock) = (config.video_mode()?, bus.clock());
    let timing = panel::take_output(config, bus, 1).and_then(|(mut output, buffers)| {
        output.enable(Some(buffers[0].id))?;
        let count = (PATIENCE.div_duration_f64(mode.period()) as usize).clamp(3, FLIPS);
        let flips = (0..count).map(|_| Flip::make(&mut *output, &*clock, buffers[0].id));
        let flips = flips.collect::<Result<Vec<_>>>()?;
        Ok(FlipTiming::measure(output.mode(), &flips))
    });
    let phase = |timing: FlipTiming| match timing.lead {
        Some(lead) => {
            format!("{} into the blanking", us(timing.mode.blanking().saturating_sub(lead)))
        }
        None => "the driver's timestamps do not tell".into(),
    };
    Ok([
        Measurement {
            name: "flip period",
            measured: timing.clone().map(|timing| ms(timing.period)),
            assumed: ms(mode.period()),
        },
        Measurement {
            name: "flip event",
            measured: timing.map(phase),
            assumed: format!("within {}", us(config.event_delay() + GUARD / 2)),
        },
    ])
}

/// `None` if the profile does not capture.
pub fn measure_capture(profile: &Profile) -> Option<Measurement> {
    let describe = |cost: source::CaptureCost| {
        let [median, _] = summary(cost.times);
        let megapixels = cost.size.area() as f64 / median.as_secs_f64() / 1e6;
        format!("{} for {}, or {megapixels:.1} Mpixel/s", ms(median), cost.size)
    };
    (profile.source.kind == Kind::Kms).then(|| Measurement {
        name: "capturing a frame",
        measured: source::time_capture(&profile.source, profile.target(), 9).map(describe),
        assumed: format!("under {}", ms(profile.frame_time())),
    })
}
