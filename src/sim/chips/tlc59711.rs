//! A chain of TLC59711s.

use super::{Burst, LedChip};
use crate::sim::{Fault, Faults, Oscillator};

/// fOSC in TI's SBVS181: least, typical and greatest.
const OSCILLATOR_MHZ: [f64; 3] = [7.0, 10.0, 12.0];

#[derive(Clone, Default)]
struct Chip {
    values: [u16; 12],
    /// The current of the R, G and B groups, from 0 to 1.
    currents: [f64; 3],
    repeats: bool,
    started: Option<f64>,
}

pub struct Tlc59711 {
    /// 512 counts of the oscillator, in seconds.
    segment: f64,
    register: Vec<u8>,
    /// The nearest first.
    chips: Vec<Chip>,
    ready_at: f64,
}

impl Tlc59711 {
    pub fn new(chips: usize, oscillator: Oscillator) -> Self {
        Self {
            segment: 512.0 / oscillator.hz(OSCILLATOR_MHZ, None),
            register: vec![0; 28 * chips],
            chips: vec![Chip::default(); chips],
            ready_at: 0.0,
        }
    }

    /// Whether a pause after some byte of `bytes`, short of the last, would find the write command
    /// at the top of a chip's shift register.
    fn a_pause_latches(&self, bytes: &[u8]) -> bool {
        let stream = [&self.register, bytes].concat();
        let mut registers = stream.windows(self.register.len()).take(bytes.len()).skip(1);
        registers.any(|register| register.iter().step_by(28).any(|top| top >> 2 == 0x25))
    }
}

impl LedChip for Tlc59711 {
    /// The silence after a burst latches it.
    fn clock_in(
        &mut self,
        Burst { bytes, hz, since, until: at, may_pause }: Burst,
        faults: &mut Faults,
    ) {
        if may_pause && self.a_pause_latches(bytes) {
            faults.note(
                Fault::Protocol,
                at,
                "a pause in a transfer without DMA could latch a TLC59711",
            );
        }
        if hz > 10e6 || since.as_secs_f64() < self.ready_at {
            faults.note(Fault::Protocol, at, "a TLC59711 packet came too fast or too soon");
        }
        super::shift_in(&mut self.register, bytes);
        let latched_at = at.as_secs_f64() + 8.0 / hz;
        self.ready_at = latched_at + 1.34e-6;
        for (chip, packet) in self.chips.iter_mut().zip(self.register.rchunks(28)) {
            let bits = |top: usize, count: usize| {
                let bit = |n: usize| u16::from(packet[27 - n / 8] >> (n % 8) & 1);
                (0..count).fold(0, |value, i| value << 1 | bit(top - i))
            };
            if bits(223, 6) != 0x25 {
                continue;
            }
            let [external_clock, restart, repeats, blank] =
                [216, 215, 214, 213].map(|n| bits(n, 1) == 1);
            let started = if restart { latched_at } else { chip.started.unwrap_or(latched_at) };
            *chip = Chip {
                values: std::array::from_fn(|channel| bits(16 * channel + 15, 16)),
                currents: [198, 205, 212].map(|top| f64::from(bits(top, 7)) / 127.0),
                repeats,
                started: (!blank && !external_clock).then_some(started),
            };
        }
    }

    /// A channel's mean drive at `now`.
    fn duty(&self, channel: usize, now: f64) -> f64 {
        let chip = &self.chips[channel / 12];
        let runs =
            chip.started.is_some_and(|start| chip.repeats || now < start + 128.0 * self.segment);
        if runs {
            f64::from(chip.values[channel % 12]) / 65536.0 * chip.currents[channel % 3]
        } else {
            0.0
        }
    }

    /// For how long a channel conducts between two moments. Each of a cycle's 128 segments gets the
    /// value's top nine bits; the low seven add a count to that many segments, spread evenly.
    fn seconds_on(&self, channel: usize, from: f64, to: f64) -> f64 {
        let chip = &self.chips[channel / 12];
        let value = u32::from(chip.values[channel % 12]);
        let Some(start) = chip.started.filter(|_| value > 0) else { return 0.0 };
        let counts = |segment: u8| {
            (value >> 7) + u32::from(u32::from(segment.reverse_bits() >> 1) < value & 127)
        };
        let total_by = |moment: f64| {
            let segments = ((moment - start) / self.segment).max(0.0);
            let segments = if chip.repeats { segments } else { segments.min(128.0) };
            let (cycles, segment) = ((segments / 128.0).floor(), (segments % 128.0) as u8);
            let whole =
                cycles * f64::from(value) + f64::from((0..segment).map(counts).sum::<u32>());
            (whole + (segments.fract() * 512.0).min(counts(segment).into())) * self.segment / 512.0
        };
        (total_by(to) - total_by(from)) * chip.currents[channel % 3]
    }
}
