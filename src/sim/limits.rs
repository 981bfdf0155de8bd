//! What the virtual Pi takes and how long it needs, written from the kernel's source.
//!
//! Nothing here may come from `bus::Board`'s table: the two are meant to be able to disagree. Only
//! the profile's own words, the model's name and `core_mhz`, are read.

use std::time::Duration;

use crate::bus::{Board, Interface, SpiDevice, VideoMode};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Chip {
    Bcm283x,
    Bcm2711,
    Bcm2712,
}

#[derive(Debug, Clone, Copy)]
pub struct VirtualPi {
    chip: Chip,
    spi_source_hz: u64,
    /// A system call on spidev, and one on a GPIO line or a sysfs file. No source gives these; they
    /// are estimates of a busy board.
    pub spi_call: Duration,
    pub gpio_call: Duration,
}

/// How a display engine runs the mode that it was asked for.
#[derive(Debug, Clone, Copy)]
pub struct Video {
    pub mode: VideoMode,
    /// The bits of an XRGB8888 pixel that reach the pins.
    pub bits: u32,
    /// RP1 takes a flip at the sync and stamps it with its interrupt. vc4 takes it at the start of
    /// blanking, and stamps it with the start of the next scan.
    pub is_rp1: bool,
}

impl VirtualPi {
    pub fn new(board: &Board) -> Self {
        let (chip, mhz, spi_ns, gpio_ns) = match board.model().to_string().as_str() {
            "pi1" => (Chip::Bcm283x, 250.0, 48_000, 9_000),
            "zero" | "zero-w" | "pi0" | "pi0w" => (Chip::Bcm283x, 400.0, 42_000, 8_000),
            "pi2" => (Chip::Bcm283x, 250.0, 19_000, 3_500),
            "pi4" | "pi400" | "cm4" => (Chip::Bcm2711, 500.0, 9_000, 1_500),
            "pi5" | "pi500" | "cm5" => (Chip::Bcm2712, 200.0, 8_000, 1_800),
            _ => (Chip::Bcm283x, 400.0, 16_000, 3_000),
        };
        Self {
            chip,
            spi_source_hz: (board.core_mhz.unwrap_or(mhz) * 1e6) as u64,
            spi_call: Duration::from_nanos(spi_ns),
            gpio_call: Duration::from_nanos(gpio_ns),
        }
    }

    /// `bcm2835_spi_transfer_one` and `dw_spi_update_config` both round the divisor up to even.
    pub fn spi_hz(&self, asked: u32) -> f64 {
        let divisor = self.spi_source_hz.div_ceil(u64::from(asked.max(1)));
        self.spi_source_hz as f64 / (divisor + divisor % 2) as f64
    }

    /// Whether the CPU feeds a transfer, so that it may pause between any two bytes:
    /// `bcm2835_spi_can_dma`, `dw_spi_can_dma`, and spi-bcm2835aux.c, which has no DMA.
    pub fn may_pause(&self, device: SpiDevice, bytes: usize) -> bool {
        match self.chip {
            Chip::Bcm2712 => bytes <= 64,
            _ => bytes < 96 || device.bus == 1 || device.bus == 2,
        }
    }

    /// spi-bcm2835.c counts nine clocks for a byte that goes without DMA.
    pub fn transfer_time(&self, device: SpiDevice, asked: u32, bytes: usize) -> Duration {
        let idles = self.chip != Chip::Bcm2712 && self.may_pause(device, bytes);
        let clocks = bytes * (8 + usize::from(idles));
        Duration::from_secs_f64(clocks as f64 / self.spi_hz(asked))
    }

    /// The number of the header's `pwmchip`. A Pi 5's has been 2 and 0.
    pub fn pwm_chip(&self) -> u32 {
        if self.chip == Chip::Bcm2712 { 2 } else { 0 }
    }

    /// From the function tables of the BCM2835's and RP1's datasheets.
    pub fn pwm_channel(&self, gpio: u32) -> Option<u32> {
        match (gpio, self.chip) {
            (12 | 13, _) => Some(gpio - 12),
            (18 | 19, Chip::Bcm2712) => Some(gpio - 16),
            (18 | 19, _) => Some(gpio - 18),
            _ => None,
        }
    }

    /// Refuses what the kernel refuses, and cuts each field to the width of its register.
    pub fn video(&self, interface: Interface, asked: &VideoMode) -> Result<Video, &'static str> {
        let mut video = Video { mode: *asked, bits: 0xff_ffff, is_rp1: false };
        let cut = |fields: &mut [usize; 4], widths: [u32; 3]| {
            fields[1..].iter_mut().zip(widths).for_each(|(field, bits)| *field %= 1 << bits);
        };
        if interface == Interface::Hdmi {
            // vc4_hdmi.c: the variants, `vc4_hdmi_set_timings` and `vc5_hdmi_set_timings`.
            let (most_khz, widths) = match self.chip {
                Chip::Bcm283x => (162_000, [10, 10, 10]),
                Chip::Bcm2711 => (340_000, [13, 11, 11]),
                Chip::Bcm2712 => (600_000, [13, 11, 11]),
            };
            if asked.clock_khz > most_khz {
                return Err("the clock is too high");
            }
            if self.chip == Chip::Bcm2711 && asked.horizontal.iter().any(|field| field % 2 == 1) {
                return Err("a horizontal timing is odd");
            }
            cut(&mut video.mode.horizontal, widths);
            cut(&mut video.mode.vertical, [7, 5, 9]);
        } else if self.chip == Chip::Bcm2712 {
            // rp1_dpi.c and rp1_dpi_hw.c.
            if !(1_000..=200_000).contains(&asked.clock_khz) {
                return Err("the clock is out of range");
            }
            let wrap = |length: usize| (length + 4095) % 4096 + 1;
            for [_, front, sync, back] in [&mut video.mode.horizontal, &mut video.mode.vertical] {
                *back = wrap(*sync + *back).saturating_sub(wrap(*sync));
                *front = wrap(*front);
                *sync = wrap(*sync);
            }
            video.is_rp1 = true;
            video.bits = match interface {
                Interface::DpiRgb565 => 0xf8_e0f8,
                Interface::DpiRgb666 => 0xf0_f0f0,
                _ => video.bits,
            };
        }
        Ok(video)
    }
}
