//! The one set of boot settings for a whole rig. `check`, `doctor`, `setup` and the manual all
//! give these.

use super::Profile;
use super::pins::Pin;
use super::spi::BusPlan;
use crate::Result;
use crate::backlight::Pwm;
use crate::bus::{DEFAULT_BUFSIZ, Interface};
use crate::panel::Link;
use crate::source::Kind;

/// With this, a 320x480 picture takes five system calls, not 75.
pub const AMPLE_BUFSIZ: usize = 65_536;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct BootLines {
    /// For config.txt, in order. An overlay's further parameters follow it as `dtparam` lines,
    /// since the firmware cuts a line at 98 characters.
    pub config: Vec<String>,
    /// Words for the one line of cmdline.txt.
    pub cmdline: Vec<String>,
}

impl BootLines {
    /// The overlays that come with primux, and must be copied beside the firmware's.
    pub fn own_overlays(&self) -> impl Iterator<Item = &str> {
        (self.config.iter().filter_map(|line| line.strip_prefix("dtoverlay=")?.split(',').next()))
            .filter(|name| name.starts_with("primux-"))
    }
}

impl Profile {
    pub fn boot_lines(&self) -> Result<BootLines> {
        let (pins, buses) = self.wiring()?;
        let (soc, mut config, mut cmdline) = (self.board.soc(), Vec::new(), Vec::new());
        config.extend(buses.iter().flat_map(|plan| spi_lines(plan, &pins)));
        if self.source.kind == Kind::Kms || self.panel.link.flips() {
            config.push("dtoverlay=vc4-kms-v3d".into());
        }
        config.extend(self.dpi_lines()?);
        config.extend(self.pwm_line());
        config.extend(self.dark_from_boot());
        let touch = self.input.touch_chip.iter();
        config.extend(
            touch.map(|chip| format!("dtoverlay={},irq={}", chip.model.overlay(), chip.irq)),
        );
        for (key, gpio) in self.input.button_keys()? {
            config.push(format!(
                "dtoverlay=gpio-key,gpio={gpio},keycode={},label=button{gpio}",
                key.0
            ));
        }
        if soc.spi_follows_core && !buses.is_empty() {
            config.push(format!("core_freq_min={}", self.board.core_mhz()));
        }
        let leds = self.panel.matrix();
        if self.panel.link == Link::Dbi
            || leds.as_ref().is_some_and(|leds| leds.bufsiz() > DEFAULT_BUFSIZ)
        {
            cmdline.push(format!("spidev.bufsiz={AMPLE_BUFSIZ}"));
        }
        // A line that keeps its level when primux is killed defeats its pull resistor. An ordinary
        // screen that stays lit for a moment comes to no harm.
        if (self.backlight.strings.len() > 1 || leds.is_some())
            && pins.iter().any(|pin| pin.signal.is_none())
        {
            cmdline.push(format!("{}.persist_gpio_outputs=n", soc.gpio_module));
        }
        Ok(BootLines { config, cmdline })
    }

    fn dpi_lines(&self) -> Result<Vec<String>> {
        let format = match self.panel.scanout.interface {
            _ if !self.panel.link.flips() => return Ok(Vec::new()),
            Interface::Hdmi | Interface::Dsi => return Ok(Vec::new()),
            Interface::DpiRgb565 => ",rgb565",
            Interface::DpiRgb666 => "",
            Interface::DpiRgb666Padhi => ",rgb666-padhi",
            Interface::DpiRgb888 => ",rgb888",
        };
        let mode = self.panel_config()?.video_mode()?;
        let [width, hfp, hsync, hbp] = mode.horizontal;
        let [height, vfp, vsync, vbp] = mode.vertical;
        let mut lines = vec![
            format!("dtoverlay=vc4-kms-dpi-generic,clock-frequency={}000{format}", mode.clock_khz),
            format!("dtparam=hactive={width},hfp={hfp},hsync={hsync},hbp={hbp}"),
            format!("dtparam=vactive={height},vfp={vfp},vsync={vsync},vbp={vbp}"),
        ];
        if self.panel.link == Link::GlassDpi {
            // The stock overlay would drive DE and the syncs on the pins that are left, and the
            // firmware would look for a HAT on GPIO 1.
            lines.push("dtoverlay=primux-dpi-no-sync".into());
            lines.push("force_eeprom_read=0".into());
        }
        Ok(lines)
    }

    /// The pins that are to have the header's PWM. One given as a channel of chip 0 gets that
    /// channel's usual pin.
    fn pwm_gpios(&self) -> Vec<u32> {
        let usual = |channel| self.board.soc().pwm.iter().find(|pin| pin.channel == channel);
        let gpio = |pwm| match pwm {
            Pwm::Gpio(gpio) => Some(gpio),
            Pwm::Channel([0, channel]) => usual(channel).map(|pin| pin.gpio),
            Pwm::Channel(_) => None,
        };
        let given = self.backlight.strings.values().filter_map(|string| gpio(string.pwm?));
        given.chain(self.line_with_pwm()).collect()
    }

    fn pwm_line(&self) -> Option<String> {
        let pins: Vec<_> =
            self.pwm_gpios().into_iter().filter_map(|gpio| self.board.pwm_pin(gpio)).collect();
        match pins[..] {
            [] => None,
            [pin] => Some(format!("dtoverlay=pwm,pin={},func={}", pin.gpio, pin.function)),
            [a, b, ..] => Some(format!(
                "dtoverlay=pwm-2chan,pin={},func={},pin2={},func2={}",
                a.gpio, a.function, b.gpio, b.function
            )),
        }
    }

    /// Has the firmware drive high the lines that light something when low.
    fn dark_from_boot(&self) -> Option<String> {
        let light = &self.backlight;
        let blank = light
            .chip
            .iter()
            .flat_map(|chip| (chip.spec().lines)(chip))
            .filter(|line| line.lights_when_low)
            .map(|line| line.gpio);
        let enables = light
            .strings
            .values()
            .filter(|string| string.active_low)
            .filter_map(|string| string.line);
        let supply = self
            .panel
            .matrix()
            .and_then(|leds| leds.settings.enable.filter(|_| leds.settings.enable_low));
        let mut lines: Vec<_> = blank.chain(enables).chain(supply).collect();
        lines.sort_unstable();
        let lines: Vec<_> = lines.iter().map(u32::to_string).collect();
        (!lines.is_empty() && self.board.has_header_gpio())
            .then(|| format!("gpio={}=op,dh", lines.join(",")))
    }
}

fn spi_lines(plan: &BusPlan, pins: &[Pin]) -> Vec<String> {
    let BusPlan { bus, selects, frees_miso } = plan;
    let moved =
        (selects.iter().zip(bus.selects).enumerate()).filter(|(_, (gpio, usual))| gpio != usual);
    let moved: String = moved.map(|(i, (gpio, _))| format!(",cs{i}_pin={gpio}")).collect();
    let later_ones_free =
        bus.selects[selects.len()..].iter().all(|&gpio| pins.iter().all(|pin| pin.gpio != gpio));
    let overlay = format!("dtoverlay=spi{}-{}cs{}{moved}", bus.number, selects.len(), bus.suffix);
    match (bus.number, frees_miso) {
        (0, false) if moved.is_empty() && later_ones_free => vec!["dtparam=spi=on".into()],
        (0, true) => vec![overlay + ",no_miso"],
        (_, true) => vec![overlay, "dtoverlay=primux-spi1-no-miso".into()],
        (_, false) => vec![overlay],
    }
}
