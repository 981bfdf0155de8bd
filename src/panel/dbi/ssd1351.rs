//! The SSD1351, an OLED controller with 128x128 pixels of memory and commands of its own.

use std::sync::Arc;
use std::time::Duration;

use super::link::CommandLink;
use super::memory::CommandSet;
use super::{DbiSettings, InitScript, Step};
use crate::Result;
use crate::bus::Clock;

pub const MEMORY: usize = 128;

const SET_COLUMNS: u8 = 0x15;
const SET_ROWS: u8 = 0x75;
/// It leaves the cursor where it is, so every write needs its window set first.
const WRITE_MEMORY: u8 = 0x5c;
const SET_REMAP: u8 = 0xa0;
/// Normal, and inverse.
const INVERSION: [u8; 2] = [0xa6, 0xa7];
const DISPLAY_OFF: u8 = 0xae;
const DISPLAY_ON: u8 = 0xaf;
const SET_LOCK: u8 = 0xfd;
/// The interface, and then the analogue registers.
const UNLOCK: [u8; 2] = [0x12, 0xb1];

/// In the remap byte: 65,536 colours, odd and even rows on either side, and the two bits below that
/// make the usual modules upright, as in Adafruit's library and Linux's fb_ssd1351.c.
const UPRIGHT: u8 = 0x74;
const REVERSE_COLUMNS: u8 = 0x02;
const RED_FIRST: u8 = 0x04;
const SCAN_DOWNWARDS: u8 = 0x10;
/// Filling by columns, and 262,144 colours. Neither is how we send.
const NOT_OURS: u8 = 0x81;

/// The wait after a reset in fbcp-ili9341 and in Linux's fbtft.
const AFTER_RESET: Duration = Duration::from_millis(120);

pub struct Ssd1351 {
    clock: Arc<dyn Clock>,
    script: InitScript,
    remap: u8,
    inverted: bool,
    columns: [u8; 2],
}

impl Ssd1351 {
    pub fn new(settings: &DbiSettings, clock: Arc<dyn Clock>) -> Self {
        let script = settings.script.clone();
        let mut remap =
            script.last_of(&[SET_REMAP], 1).map_or(UPRIGHT, |(_, value)| value[0]) & !NOT_OURS;
        for (key, bit) in [
            (settings.mirror_x, REVERSE_COLUMNS),
            (settings.mirror_y, SCAN_DOWNWARDS),
            (settings.bgr, RED_FIRST),
        ] {
            remap = key.map_or(remap, |differs| {
                remap & !bit | (UPRIGHT & bit) ^ (bit * u8::from(differs))
            });
        }
        let by_script =
            script.last_of(&INVERSION, 0).is_some_and(|(command, _)| command == INVERSION[1]);
        Self {
            clock,
            remap,
            inverted: settings.invert.unwrap_or(by_script),
            script,
            columns: [0; 2],
        }
    }
}

impl CommandSet for Ssd1351 {
    fn start(&mut self, link: &mut CommandLink) -> Result<()> {
        if link.has_reset() {
            link.pulse_reset(&*self.clock)?;
            self.clock.sleep(AFTER_RESET);
        }
        UNLOCK.iter().try_for_each(|&key| link.command(SET_LOCK, &[key]))?;
        link.command(DISPLAY_OFF, &[])?;
        for step in &self.script.0 {
            match step {
                Step::Command(command, parameters) => link.command(*command, parameters)?,
                Step::Delay(ms) => self.clock.sleep(Duration::from_millis((*ms).into())),
            }
        }
        Ok(())
    }

    fn set_modes(&mut self, link: &mut CommandLink) -> Result<()> {
        link.command(SET_REMAP, &[self.remap])?;
        link.command(INVERSION[usize::from(self.inverted)], &[])
    }

    fn set_columns(&mut self, _: &mut CommandLink, first: usize, last: usize) -> Result<()> {
        self.columns = [first as u8, last as u8];
        Ok(())
    }

    fn write_rows(&mut self, link: &mut CommandLink, first: usize, last: usize) -> Result<()> {
        link.command(SET_COLUMNS, &self.columns)?;
        link.command(SET_ROWS, &[first as u8, last as u8])?;
        link.command(WRITE_MEMORY, &[])
    }

    fn display_on(&mut self, link: &mut CommandLink) -> Result<()> {
        link.command(DISPLAY_ON, &[])
    }

    fn sleep(&mut self, link: &mut CommandLink) -> Result<()> {
        link.command(DISPLAY_OFF, &[])
    }
}
