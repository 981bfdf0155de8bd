//! The profile's `[panel.dbi]` section.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::InitScript;
use super::mipi::{
    BLUE_FIRST, INVERSION, REVERSE_COLUMNS, REVERSE_ROWS, SET_ADDRESS_MODE, SET_PIXEL_FORMAT,
    SWAP_AXES,
};
use crate::bus::{SpiDevice, hertz};
use crate::frame::Size;
use crate::wire::PixelFormat;
use crate::{Result, text};

/// A controller on SPI that keeps the picture.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DbiSettings {
    /// Its command set.
    pub commands: Commands,
    /// How commands are told from data: by a D/C line; by that, through a 16-bit shift register; or
    /// by a ninth bit.
    pub framing: Framing,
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
    /// The GPIO line on D/C. `three-wire` has none.
    pub dc: u32,
    /// The GPIO line on reset. Unset: reset by command.
    pub reset: Option<u32>,
    /// The GPIO line on TE. Set, each upload waits for the controller's vertical blanking.
    pub te: Option<u32>,
    /// When the bus cannot keep up, send alternate rows of each frame, and the rest once it can.
    pub interlace: bool,
    /// Send the picture again slowly, at under 2% of the bus, so that a glitch does not stay.
    pub repaint: bool,
    /// The controller's memory: columns and rows. What the glass does not cover is made black.
    /// Unset: just the glass and its offset.
    #[schemars(inner(range(min = 1, max = 8192)))]
    pub memory: Option<[usize; 2]>,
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
    /// The controller's rows run bottom to top. Unset: as `init` says, else false. These two tell how
    /// the glass is bonded, and an `offset` of yours counts from that end; `source.mirror` mirrors the
    /// picture.
    pub mirror_y: Option<bool>,
    /// The controller's rows run across the glass. Unset: as `init` says, else false.
    pub swap_axes: Option<bool>,
    /// The controller's own set-up, as lines of `command 0xB1 0x00 0x1B` and `delay 5`.
    pub init: String,
    /// A panel-mipi-dbi file, binary or text, in place of `init`. Relative to the profile. Its
    /// format, orientation and inversion replace those of a built-in profile.
    pub init_file: Option<PathBuf>,
    #[serde(skip)]
    pub script: InitScript,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Commands {
    Mipi,
    Ssd1351,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Framing {
    FourWire,
    ShiftRegister,
    ThreeWire,
}

impl Default for DbiSettings {
    fn default() -> Self {
        Self {
            commands: Commands::Mipi,
            framing: Framing::FourWire,
            spi: SpiDevice::default(),
            speed_mhz: 32.0,
            setup_speed_mhz: 8.0,
            mode: 0,
            dc: 25,
            reset: None,
            te: None,
            interlace: true,
            repaint: true,
            memory: None,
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
        let mode = self.script_address_mode().unwrap_or(0);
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
        self.invert.or(self.script_inversion()).unwrap_or(false)
    }

    /// Whether the glass's rows are the controller's columns.
    pub fn swaps_axes(&self) -> bool {
        self.address_mode() & SWAP_AXES != 0
    }

    /// Whether the memory's columns, and its rows, are addressed from the far end.
    pub fn reversed_axes(&self) -> [bool; 2] {
        [REVERSE_COLUMNS, REVERSE_ROWS].map(|bit| self.address_mode() & bit != 0)
    }

    /// The memory's columns and rows, for a glass of this size.
    pub fn memory_for(&self, glass: Size) -> [usize; 2] {
        let mut least = [glass.width + self.offset[0], glass.height + self.offset[1]];
        if self.swaps_axes() {
            least.reverse();
        }
        self.memory.unwrap_or(least)
    }

    /// The GPIO line on D/C, if there is one.
    pub fn command_line(&self) -> Option<u32> {
        (self.framing != Framing::ThreeWire).then_some(self.dc)
    }

    fn set_by_script(&self, commands: &[u8], count: usize) -> Option<(u8, &[u8])> {
        self.script.last_of(commands, count).filter(|_| self.commands == Commands::Mipi)
    }

    pub fn script_address_mode(&self) -> Option<u8> {
        self.set_by_script(&[SET_ADDRESS_MODE], 1).map(|(_, mode)| mode[0])
    }

    pub fn script_inversion(&self) -> Option<bool> {
        self.set_by_script(&INVERSION, 0).map(|(command, _)| command == INVERSION[1])
    }

    /// 24 bits go as 18 do: a byte for each cell, with the value at the top.
    pub fn script_format(&self) -> Option<PixelFormat> {
        match self.set_by_script(&[SET_PIXEL_FORMAT], 1)?.1[0] & 0x07 {
            5 => Some(PixelFormat::Rgb565),
            6 | 7 => Some(PixelFormat::Rgb666),
            _ => None,
        }
    }
}
