//! A chain of TLC5947s.

use super::{Burst, LedChip, Wires};
use crate::backlight::Chip;
use crate::bus::Time;
use crate::sim::{Faults, Oscillator};

/// fOSC in TI's SBVS114B: least, typical and greatest.
const OSCILLATOR_MHZ: [f64; 3] = [2.4, 4.0, 5.6];

pub struct Tlc5947 {
    /// 4096 counts of the oscillator, in seconds.
    period: f64,
    /// The lines on XLAT and BLANK.
    lines: [u32; 2],
    register: Vec<u8>,
    latched: Vec<u8>,
    xlat: bool,
    /// When the running PWM started, and until when a latch has darkened it, in seconds.
    running: Option<(f64, f64)>,
}

impl Tlc5947 {
    pub fn new(chip: &Chip, oscillator: Oscillator) -> Self {
        let chips = chip.count;
        // What it holds at power-up is anyone's guess.
        Self {
            period: 4096.0 / oscillator.hz(OSCILLATOR_MHZ, chip.oscillator_mhz),
            lines: [chip.latch, chip.blank],
            register: vec![0xaa; 36 * chips],
            latched: vec![0xaa; 36 * chips],
            xlat: false,
            running: None,
        }
    }
}

impl LedChip for Tlc5947 {
    fn clock_in(&mut self, burst: Burst, _: &mut Faults) {
        super::shift_in(&mut self.register, burst.bytes);
    }

    fn follow(&mut self, wires: &Wires, at: Time) {
        let (xlat, blank) = (wires.level(self.lines[0], false), wires.level(self.lines[1], true));
        let at = at.as_secs_f64();
        if xlat && !self.xlat {
            self.latched.clone_from(&self.register);
            if let Some((start, dark_until)) = &mut self.running {
                *dark_until = *start + ((at - *start) / self.period).ceil() * self.period;
            }
        }
        self.xlat = xlat;
        self.running = if blank {
            None
        } else {
            self.running.or(Some((at + self.period * 5.0 / 4096.0, 0.0)))
        };
    }

    /// A channel's duty while the chip runs, else 0. The bits that came last are channel 0's.
    fn duty(&self, channel: usize, _: f64) -> f64 {
        let bit = |n: usize| u32::from(self.latched[self.latched.len() - 1 - n / 8] >> (n % 8) & 1);
        let value: u32 = (0..12).map(|n| bit(channel * 12 + n) << n).sum();
        if self.running.is_some() { f64::from(value) / 4096.0 } else { 0.0 }
    }

    /// For how long a channel conducts between two moments. Its pulse opens each period.
    fn seconds_on(&self, channel: usize, from: f64, to: f64) -> f64 {
        let Some((start, dark_until)) = self.running else { return 0.0 };
        let pulse = self.duty(channel, from) * self.period;
        let total_by = |moment: f64| {
            let run = (moment.max(dark_until) - start).max(0.0);
            let periods = (run / self.period).floor();
            periods * pulse + (run - periods * self.period).min(pulse)
        };
        total_by(to) - total_by(from)
    }
}
