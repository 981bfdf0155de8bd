//! Each Pi chip's limits, clocks and pins. Files are those of raspberrypi/linux.
//!
//! The virtual rig has a copy of its own in `sim/limits.rs`, so that a slip here fails a test.

use std::ops::RangeInclusive;
use std::time::Duration;

#[derive(Debug, PartialEq)]
pub struct Soc {
    /// The boards that have it, for messages.
    pub boards: &'static str,
    /// The label of the header's GPIO chip, and the module of its driver.
    pub gpio_label: &'static str,
    pub gpio_module: &'static str,
    pub spi: &'static [SpiBus],
    /// Buses that the CPU feeds at any length: those of spi-bcm2835aux.c.
    pub spi_without_dma: &'static [u8],
    /// Without DMA, a BCM2835's SPI idles for a clock after each byte.
    pub clocks_a_polled_byte: usize,
    /// SPI is divided from the core clock, which the firmware scales with the load.
    pub spi_follows_core: bool,
    pub hdmi: VideoLimits,
    /// Also taken for DSI, whose real limits are those of its lanes.
    pub dpi: VideoLimits,
    /// The packed 16-bit and 18-bit DPI formats keep all of their bits.
    pub dpi_packs: bool,
    pub pwm: &'static [PwmPin],
    /// The end of the name of the header's PWM device. Its `pwmchip` number depends on the kernel.
    pub pwm_device: &'static str,
}

/// An SPI bus on the header, as the overlay `spiN-Mcs` makes it.
#[derive(Debug, PartialEq)]
pub struct SpiBus {
    pub number: u8,
    pub miso: u32,
    pub mosi: u32,
    pub clock: u32,
    /// The kernel holds these as GPIO lines, in use or not.
    pub selects: &'static [u32],
    /// What the overlay's name ends in.
    pub suffix: &'static str,
}

#[derive(Debug, PartialEq)]
pub struct PwmPin {
    pub gpio: u32,
    pub channel: u32,
    /// The `func` parameter of the `pwm` overlay.
    pub function: u8,
}

#[derive(Debug, PartialEq)]
pub struct VideoLimits {
    pub clock_mhz: RangeInclusive<f64>,
    /// The longest front porch, sync and back porch.
    pub horizontal: [usize; 3],
    pub vertical: [usize; 3],
    /// The back porch's register counts the sync as well.
    pub back_includes_sync: bool,
    /// Two pixels move in each clock, so every horizontal timing is even.
    pub even: bool,
    /// A flip's event may come at the sync, and not at the start of blanking.
    pub event_at_sync: bool,
}

/// Estimates, not measurements: `primux doctor --measure` prints the real ones beside them.
pub struct Costs {
    pub spi_call: Duration,
    pub gpio_call: Duration,
}

const fn costs(spi_us: u64, gpio_us: u64) -> Costs {
    Costs { spi_call: Duration::from_micros(spi_us), gpio_call: Duration::from_micros(gpio_us) }
}

pub const ARM11: Costs = costs(50, 10);
/// And the A7 of a Pi 2.
pub const CORTEX_A53: Costs = costs(20, 4);
/// And the A76 of a Pi 5, which is faster but reaches its pins over PCIe.
pub const CORTEX_A72: Costs = costs(10, 2);

/// MOSI and the clock follow MISO on every bus.
const fn spi(number: u8, miso: u32, selects: &'static [u32], suffix: &'static str) -> SpiBus {
    SpiBus { number, miso, mosi: miso + 1, clock: miso + 2, selects, suffix }
}

// From arch/arm/boot/dts/overlays/spiN-Mcs*-overlay.dts.
const SPI0: SpiBus = spi(0, 9, &[8, 7], "");
const SPI1: SpiBus = spi(1, 19, &[18, 17, 16], "");

/// From pwm-overlay.dts. The first pin of a channel is the overlays' default.
const fn pwm(channels: [u32; 4]) -> [PwmPin; 4] {
    [
        PwmPin { gpio: 18, channel: channels[0], function: 2 },
        PwmPin { gpio: 19, channel: channels[1], function: 2 },
        PwmPin { gpio: 12, channel: channels[2], function: 4 },
        PwmPin { gpio: 13, channel: channels[3], function: 4 },
    ]
}

/// `VERTA_VFP`, `VERTA_VSP` and `VERTB_VBP` in vc4_regs.h and vc4_hdmi.c. The kernel accepts a
/// larger value and keeps its low bits.
const HDMI_VERTICAL: [usize; 3] = [127, 31, 511];
/// `VC5_HDMI_HORZA_HFP`, `VC5_HDMI_HORZB_HSP` and `VC5_HDMI_HORZB_HBP` in vc4_hdmi.c.
const VC5_HDMI_HORIZONTAL: [usize; 3] = [8191, 2047, 2047];

/// The pixel valve's fields have 16 bits (`PV_HORZA` and so on in vc4_regs.h), as a mode's totals
/// do. vc4_dpi.c checks no clock, so the profile's own limit is the only one.
const VC4_DPI: VideoLimits = VideoLimits {
    clock_mhz: 0.0..=f64::INFINITY,
    horizontal: [30_000, 4096, 4096],
    vertical: [4096, 4096, 30_000],
    back_includes_sync: false,
    even: false,
    event_at_sync: false,
};

pub const BCM283X: Soc = Soc {
    boards: "a Pi 0 to 3",
    gpio_label: "pinctrl-bcm2835",
    gpio_module: "pinctrl_bcm2835",
    spi: &[SPI0, SPI1],
    spi_without_dma: &[1, 2],
    clocks_a_polled_byte: 9,
    spi_follows_core: true,
    // `bcm2835_variant` in vc4_hdmi.c; `VC4_HDMI_HORZB` in vc4_regs.h.
    hdmi: VideoLimits {
        clock_mhz: 0.0..=162.0,
        horizontal: [1023; 3],
        vertical: HDMI_VERTICAL,
        back_includes_sync: false,
        even: false,
        event_at_sync: false,
    },
    dpi: VC4_DPI,
    dpi_packs: true,
    pwm: &pwm([0, 1, 0, 1]),
    pwm_device: "20c000.pwm",
};

pub const BCM2711: Soc = Soc {
    boards: "a Pi 4",
    gpio_label: "pinctrl-bcm2711",
    spi: &[
        SPI0,
        SPI1,
        spi(3, 1, &[0, 24], ""),
        spi(4, 5, &[4, 25], ""),
        spi(5, 13, &[12, 26], ""),
        spi(6, 19, &[18, 27], ""),
    ],
    // `HDMI_14_MAX_TMDS_CLK`, unless config.txt has hdmi_enable_4kp60; `unsupported_odd_h_timings`.
    hdmi: VideoLimits {
        clock_mhz: 0.0..=340.0,
        horizontal: VC5_HDMI_HORIZONTAL,
        even: true,
        ..BCM283X.hdmi
    },
    ..BCM283X
};

pub const BCM2712: Soc = Soc {
    boards: "a Pi 5",
    gpio_label: "pinctrl-rp1",
    gpio_module: "pinctrl_rp1",
    spi: &[
        SPI0,
        SPI1,
        spi(2, 1, &[0, 24], "-pi5"),
        spi(3, 5, &[4, 25], "-pi5"),
        spi(5, 13, &[12, 26], "-pi5"),
    ],
    spi_without_dma: &[],
    clocks_a_polled_byte: 8,
    spi_follows_core: false,
    // `bcm2712_hdmi0_variant`.
    hdmi: VideoLimits { clock_mhz: 0.0..=600.0, even: false, ..BCM2711.hdmi },
    // The clock's range is in rp1_dpi.c. In rp1_dpi_hw.c: 12-bit fields that hold a length less
    // one, the interrupt on `DMA_READY`, and `set_output_format`.
    dpi: VideoLimits {
        clock_mhz: 1.0..=200.0,
        horizontal: [4096; 3],
        vertical: [4096; 3],
        back_includes_sync: true,
        even: false,
        event_at_sync: true,
    },
    dpi_packs: false,
    // rp1.dtsi: `rp1_pwm0`. The other one drives the fan.
    pwm: &pwm([2, 3, 0, 1]),
    pwm_device: "98000.pwm",
};
