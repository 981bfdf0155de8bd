//! The MIPI Display Command Set, as the ST7789, the ILI9341 and their kind take it.

use std::sync::Arc;
use std::time::Duration;

use super::link::CommandLink;
use super::memory::CommandSet;
use super::{DbiSettings, InitScript, Step};
use crate::Result;
use crate::bus::{Clock, Time};
use crate::wire::PixelFormat;

/// NOP
const NO_OPERATION: u8 = 0x00;
/// SWRESET
pub const RESET: u8 = 0x01;
/// SLPIN
const ENTER_SLEEP: u8 = 0x10;
/// SLPOUT
const LEAVE_SLEEP: u8 = 0x11;
/// INVOFF and INVON
pub const INVERSION: [u8; 2] = [0x20, 0x21];
/// DISPOFF
const DISPLAY_OFF: u8 = 0x28;
/// DISPON
const DISPLAY_ON: u8 = 0x29;
/// CASET
const SET_COLUMNS: u8 = 0x2a;
/// RASET
const SET_ROWS: u8 = 0x2b;
/// RAMWR
const WRITE_MEMORY: u8 = 0x2c;
/// TEON
const TEAR_SIGNAL_ON: u8 = 0x35;
/// MADCTL
pub const SET_ADDRESS_MODE: u8 = 0x36;
/// COLMOD
pub const SET_PIXEL_FORMAT: u8 = 0x3a;

/// MY, MX, MV, ML and BGR in MADCTL.
pub const REVERSE_ROWS: u8 = 0x80;
pub const REVERSE_COLUMNS: u8 = 0x40;
pub const SWAP_AXES: u8 = 0x20;
const REFRESH_UPWARDS: u8 = 0x10;
pub const BLUE_FIRST: u8 = 0x08;

/// After a reset or a change of sleep: before any command; and before the next change of sleep or
/// display-on, which TFT_eSPI and fbcp-ili9341 both hold back until the supplies are up.
const BEFORE_COMMAND: Duration = Duration::from_millis(5);
const BEFORE_SLEEP_CHANGE: Duration = Duration::from_millis(120);

pub struct Mipi {
    clock: Arc<dyn Clock>,
    script: InitScript,
    pixel_format: u8,
    address_mode: u8,
    inverted: bool,
    tear_signal: bool,
    sleep_changed: Time,
}

impl Mipi {
    pub fn new(
        settings: &DbiSettings,
        format: PixelFormat,
        tear_signal: bool,
        clock: Arc<dyn Clock>,
    ) -> Self {
        // We swap the axes ourselves, and the refresh goes the way that the rows are written.
        let mode = settings.address_mode() & !(SWAP_AXES | REFRESH_UPWARDS);
        Self {
            clock,
            script: settings.script.clone(),
            pixel_format: if format == PixelFormat::Rgb565 { 0x55 } else { 0x66 },
            address_mode: if mode & REVERSE_ROWS == 0 { mode } else { mode | REFRESH_UPWARDS },
            inverted: settings.is_inverted(),
            tear_signal,
            sleep_changed: Time::ZERO,
        }
    }

    /// Sends a command with the waits that it needs, whatever a script says.
    fn send(&mut self, link: &mut CommandLink, command: u8, parameters: &[u8]) -> Result<()> {
        if matches!(command, ENTER_SLEEP | LEAVE_SLEEP | DISPLAY_ON) {
            self.clock.sleep_until(self.sleep_changed + BEFORE_SLEEP_CHANGE);
        }
        link.command(command, parameters)?;
        if matches!(command, RESET | ENTER_SLEEP | LEAVE_SLEEP) {
            self.sleep_changed = self.clock.now();
            self.clock.sleep(BEFORE_COMMAND);
        }
        Ok(())
    }
}

/// First and last address, big-endian.
fn span(first: usize, last: usize) -> [u8; 4] {
    ((first as u32) << 16 | last as u32).to_be_bytes()
}

impl CommandSet for Mipi {
    fn start(&mut self, link: &mut CommandLink) -> Result<()> {
        if link.has_reset() {
            // spi-bcm2835 moves the clock to its idle level only with the first message. A module
            // with no chip select counts that edge as a bit, and only a reset cures the slip.
            link.command(NO_OPERATION, &[])?;
            link.pulse_reset(&*self.clock)?;
            self.sleep_changed = self.clock.now();
        } else {
            self.send(link, RESET, &[])?;
        }
        self.clock.sleep_until(self.sleep_changed + BEFORE_SLEEP_CHANGE);
        let script = self.script.clone();
        let last_change = script.last_of(&[RESET, ENTER_SLEEP, LEAVE_SLEEP], 0);
        if last_change.is_none() {
            self.send(link, LEAVE_SLEEP, &[])?;
        }
        for step in &script.0 {
            match step {
                Step::Command(command, parameters) => self.send(link, *command, parameters)?,
                Step::Delay(ms) => self.clock.sleep(Duration::from_millis((*ms).into())),
            }
        }
        if let Some((RESET | ENTER_SLEEP, _)) = last_change {
            self.send(link, LEAVE_SLEEP, &[])?;
        }
        Ok(())
    }

    fn set_modes(&mut self, link: &mut CommandLink) -> Result<()> {
        link.command(SET_PIXEL_FORMAT, &[self.pixel_format])?;
        link.command(SET_ADDRESS_MODE, &[self.address_mode])?;
        link.command(INVERSION[usize::from(self.inverted)], &[])?;
        if self.tear_signal { link.command(TEAR_SIGNAL_ON, &[0]) } else { Ok(()) }
    }

    fn set_columns(&mut self, link: &mut CommandLink, first: usize, last: usize) -> Result<()> {
        link.command(SET_COLUMNS, &span(first, last))
    }

    fn write_rows(&mut self, link: &mut CommandLink, first: usize, last: usize) -> Result<()> {
        link.command(SET_ROWS, &span(first, last))?;
        link.command(WRITE_MEMORY, &[])
    }

    fn display_on(&mut self, link: &mut CommandLink) -> Result<()> {
        self.send(link, DISPLAY_ON, &[])
    }

    fn sleep(&mut self, link: &mut CommandLink) -> Result<()> {
        self.send(link, DISPLAY_OFF, &[])?;
        self.send(link, ENTER_SLEEP, &[])
    }
}
