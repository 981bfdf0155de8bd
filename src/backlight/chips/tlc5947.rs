//! TLC5947: 24 channels of 12-bit PWM, with a latch and a blanking line.
//!
//! A latch while the outputs run darkens them for the rest of that period, so levels are latched
//! with BLANK high. When it falls, the PWM cycle starts from its beginning.
//!
//! Each period opens with its pulse, so a flash must end before another period does: at a level of
//! 0.01, 10 µs too many add a whole pulse. The period comes from an oscillator that the host cannot
//! see, and only a measured frequency makes the count of pulses certain.

use std::time::Duration;

use super::{Chip, ChipLine, ChipSpec, LedDriver, Setup};
use crate::Result;
use crate::bus::{Outputs, Spi, hertz, micros};

/// The oscillator's least, typical and greatest frequency: TI's SBVS114B, "Switching
/// characteristics".
const OSCILLATOR_MHZ: [f64; 3] = [2.4, 4.0, 5.6];
/// A flash is this much shorter than its periods, so that a chip may run that much fast.
const DRIFT: f64 = 0.02;

const BLANK: u64 = 0b01;
const LATCH: u64 = 0b10;

const PACKET_BYTES: usize = 36;

pub const SPEC: ChipSpec = ChipSpec {
    name: "TLC5947",
    channels: 24,
    max_mhz: 15.0,
    switches_singly: false,
    lines: |chip| {
        vec![
            ChipLine { key: "backlight.chip.latch", gpio: chip.latch, lights_when_low: false },
            ChipLine { key: "backlight.chip.blank", gpio: chip.blank, lights_when_low: true },
        ]
    },
    write_time: |chip, board| {
        let wire = board.wire_time(chip.spi, hertz(chip.speed_mhz), chip.count * PACKET_BYTES);
        wire + board.call_time() + board.gpio_time() * 3
    },
    pulse_period: pwm_period,
    flash_quantum,
    check_bus: |_, _| Ok(()),
    caveat: |chip, _, flash| flash.map(|flash| caveat(chip, flash)),
    open,
};

fn stated_mhz(chip: &Chip) -> f64 {
    chip.oscillator_mhz.unwrap_or(OSCILLATOR_MHZ[1])
}

fn pwm_period(chip: &Chip) -> Duration {
    micros(4096.0 / stated_mhz(chip))
}

fn flash_quantum(chip: &Chip) -> Duration {
    micros(4096.0 / stated_mhz(chip) * (1.0 - DRIFT))
}

/// How far the oscillator can put a dim string's light from a bright one's in a flash of `flash`.
fn caveat(chip: &Chip, flash: Duration) -> String {
    let (slowest, fastest) = match chip.oscillator_mhz {
        Some(mhz) => (mhz * (1.0 - DRIFT), mhz * (1.0 + DRIFT)),
        None => (OSCILLATOR_MHZ[0], OSCILLATOR_MHZ[2]),
    };
    // A full level is lit throughout. A dim one gets a pulse for each period that begins.
    let periods = |mhz: f64| flash.as_secs_f64() * mhz * 1e6 / 4096.0;
    let gain = |mhz: f64| periods(mhz).ceil() / periods(mhz);
    let errors = (0..=2000)
        .map(|step| slowest + (fastest - slowest) * f64::from(step) / 2000.0)
        .map(|mhz| 100.0 * (gain(mhz) / gain(stated_mhz(chip)) - 1.0));
    let (least, most) = errors.fold((0.0f64, 0.0f64), |(low, high), e| (low.min(e), high.max(e)));
    let error =
        format!("a dim string's light may be off by {:.0}% to +{:.0}%", least.floor(), most.ceil());
    match chip.oscillator_mhz {
        Some(mhz) => format!("within 2% of {mhz} MHz, {error}"),
        None => format!(
            "a TLC5947 runs at {slowest} to {fastest} MHz, so {error}; measure it, and set \
             backlight.chip.oscillator_mhz"
        ),
    }
}

struct Tlc5947 {
    spi: Box<dyn Spi>,
    lines: Box<dyn Outputs>,
    hz: u32,
    channels: Vec<(usize, usize)>,
    packet: Vec<u8>,
    blanked: bool,
}

fn open(Setup { chip, channels, board, bus, .. }: Setup) -> Result<Box<dyn LedDriver>> {
    let mut driver = Tlc5947 {
        lines: bus.outputs(board, &[chip.blank, chip.latch], BLANK)?,
        spi: bus.spi(board, chip.spi, 0)?,
        hz: hertz(chip.speed_mhz),
        channels,
        packet: vec![0; chip.count * PACKET_BYTES],
        blanked: true,
    };
    // The latch is random at power-up.
    driver.latch_packet()?;
    Ok(Box::new(driver))
}

impl Tlc5947 {
    fn blank(&mut self, blanked: bool) -> Result<()> {
        if self.blanked != blanked {
            self.lines.set(BLANK, u64::from(blanked))?;
            self.blanked = blanked;
        }
        Ok(())
    }

    fn latch_packet(&mut self) -> Result<()> {
        self.spi.write(self.hz, &[&self.packet])?;
        self.blank(true)?;
        self.lines.set(LATCH, LATCH)?;
        self.lines.set(LATCH, 0)
    }
}

impl LedDriver for Tlc5947 {
    fn load(&mut self, levels: &[f32]) -> Result<()> {
        self.packet.fill(0);
        let last_channel = self.packet.len() * 2 / 3 - 1;
        for &(string, channel) in &self.channels {
            let value = (levels[string] * 4096.0).round().min(4095.0) as u16;
            // The highest channel of the farthest chip goes first, in 12 bits.
            let place = last_channel - channel;
            let [high, low] =
                (if place.is_multiple_of(2) { value << 4 } else { value }).to_be_bytes();
            self.packet[place * 3 / 2] |= high;
            self.packet[place * 3 / 2 + 1] |= low;
        }
        self.latch_packet()
    }

    fn switch(&mut self, lit: u64) -> Result<()> {
        self.blank(!self.channels.iter().any(|(string, _)| lit >> string & 1 == 1))
    }

    /// Zeros are latched too, so that it stays dark if BLANK floats once we have let go of it.
    fn darken(&mut self) -> Result<()> {
        self.blanked = true;
        self.lines.set(BLANK | LATCH, BLANK)?;
        self.packet.fill(0);
        self.latch_packet()
    }
}
