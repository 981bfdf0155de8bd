//! The profile's `[panel.dbi]` section.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::address::{BLUE_FIRST, REVERSE_COLUMNS, REVERSE_ROWS, SWAP_AXES};
use super::{INVERT_OFF, InitScript, SET_ADDRESS_MODE};
use crate::bus::{SpiDevice, hertz};
use crate::wire::PixelFormat;
use crate::{Result, text};

/// A MIPI DBI controller on SPI.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DbiSettings {
    /// The controller's spidev node.
    #[schemars(with = "String")]
    pub spi: SpiDevice,
    /// The highest SPI clock for pixels, in MHz.
    #[schemars(range(min = 0.1, max = 250))]
    pub speed_mhz: f64,
    /// The highest SPI clock for set-up and every command, in MHz.
    #[schemars(range(min = 0.1, max = 250))]
    pub setup_speed_mhz: f64,
    /// The SPI mode. ST7789 modules with no chip select need 3.
    #[schemars(range(min = 0, max = 3))]
    pub mode: u8,
    /// The GPIO line on D/C.
    pub dc: u32,
    /// The GPIO line on reset. Unset: reset by command.
    pub reset: Option<u32>,
    /// The GPIO line on TE. Set, each upload waits for the controller's vertical blanking.
    pub te: Option<u32>,
    /// The controller's memory: columns and rows.
    #[schemars(inner(range(min = 1, max = 8192)))]
    pub memory: [usize; 2],
    /// The column and row addresses of the glass's first pixel, before rotation.
    #[schemars(inner(range(min = 0, max = 8192)))]
    pub offset: [usize; 2],
    /// The pixel formats that the controller takes over SPI.
    pub formats: Vec<PixelFormat>,
    /// How often the controller refreshes the glass from its memory, in Hz, as `init` leaves it.
    #[schemars(range(min = 1, max = 2000))]
    pub refresh_hz: f64,
    /// The glass has blue where the controller has red. Unset: as `init` says, else false.
    pub bgr: Option<bool>,
    /// The glass needs the controller's inversion on. Unset: as `init` says, else false.
    pub invert: Option<bool>,
    /// The controller's columns run right to left. Unset: as `init` says, else false.
    pub mirror_x: Option<bool>,
    /// The controller's rows run bottom to top. Unset: as `init` says, else false.
    pub mirror_y: Option<bool>,
    /// The controller's rows run across the glass. Unset: as `init` says, else false.
    pub swap_axes: Option<bool>,
    /// The controller's own set-up, as lines of `command 0xB1 0x00 0x1B` and `delay 5`.
    pub init: String,
    /// A panel-mipi-dbi file, binary or text, in place of `init`. Relative to the profile.
    pub init_file: Option<PathBuf>,
    #[serde(skip)]
    pub script: InitScript,
}

impl Default for DbiSettings {
    fn default() -> Self {
        Self {
            spi: SpiDevice::default(),
            speed_mhz: 32.0,
            setup_speed_mhz: 8.0,
            mode: 0,
            dc: 25,
            reset: None,
            te: None,
            memory: [240, 320],
            offset: [0, 0],
            formats: vec![PixelFormat::Rgb565, PixelFormat::Rgb666],
            refresh_hz: 60.0,
            bgr: None,
            invert: None,
            mirror_x: None,
            mirror_y: None,
            swap_axes: None,
            init: String::new(),
            init_file: None,
            script: InitScript::default(),
        }
    }
}

impl DbiSettings {
    /// A wrong bit in a pixel is a speck, but in a command it is a wrong picture. So commands keep
    /// to a rated clock, as they do in Linux's drm_mipi_dbi.c.
    pub fn command_hz(&self) -> u32 {
        hertz(self.setup_speed_mhz.min(self.speed_mhz))
    }

    /// Fills `script` from `init` or from `init_file`.
    pub fn load_script(&mut self) -> Result<()> {
        self.script = match &self.init_file {
            None => InitScript::from_text(&self.init).map_err(|e| e.at_key("panel.dbi.init"))?,
            Some(path) => (text::read_bytes(path).and_then(|bytes| InitScript::parse(&bytes)))
                .map_err(|e| e.about(path.display()).at_key("panel.dbi.init_file"))?,
        };
        Ok(())
    }

    /// The MADCTL byte that shows an unrotated picture the right way round.
    pub fn address_mode(&self) -> u8 {
        let from_script = self.script.last_of(&[SET_ADDRESS_MODE]);
        let mode = from_script.and_then(|(_, parameters)| parameters.first().copied()).unwrap_or(0);
        let keys = [
            (self.mirror_y, REVERSE_ROWS),
            (self.mirror_x, REVERSE_COLUMNS),
            (self.swap_axes, SWAP_AXES),
            (self.bgr, BLUE_FIRST),
        ];
        keys.into_iter().fold(mode, |mode, (key, bit)| match key {
            Some(true) => mode | bit,
            Some(false) => mode & !bit,
            None => mode,
        })
    }

    pub fn is_inverted(&self) -> bool {
        let from_script = self.script.last_of(&[INVERT_OFF, INVERT_OFF + 1]);
        self.invert.unwrap_or(from_script.is_some_and(|(command, _)| command != INVERT_OFF))
    }
}
