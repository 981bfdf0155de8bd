//! MIPI DBI type C controllers: ST7789, ILI9341 and their kind.
//!
//! The controller keeps the picture in its own memory and refreshes the glass from there, so we
//! send only the rectangles that changed. A command is one byte with the D/C line low; its
//! parameters and pixels follow with the line high.

mod address;
mod init;
mod link;
mod settings;

use std::sync::Arc;
use std::time::Duration;

use address::Addressing;
pub use init::{InitScript, Step};
use link::CommandLink;
pub use settings::DbiSettings;

use super::{Config, Panel, Scan, Window};
use crate::bus::{Board, Bus, Clock, DEFAULT_BUFSIZ, Edges, Time, hertz};
use crate::wire::{Costs, Damage, PixelFormat, Rect};
use crate::{Error, Result};

/// NOP
const NO_OPERATION: u8 = 0x00;
/// SWRESET
const RESET: u8 = 0x01;
/// SLPIN
const ENTER_SLEEP: u8 = 0x10;
/// SLPOUT
const LEAVE_SLEEP: u8 = 0x11;
/// INVOFF; INVON is the next.
const INVERT_OFF: u8 = 0x20;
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
const SET_ADDRESS_MODE: u8 = 0x36;
/// COLMOD
const SET_PIXEL_FORMAT: u8 = 0x3a;

const RESET_PULSE: Duration = Duration::from_micros(20);
/// After a reset or a change of sleep: before any command, and before the next change of sleep
/// or display-on, which TFT_eSPI and fbcp-ili9341 both hold back until the supplies are up.
const BEFORE_COMMAND: Duration = Duration::from_millis(5);
const BEFORE_SLEEP_CHANGE: Duration = Duration::from_millis(120);
const TEAR_TIMEOUT: Duration = Duration::from_millis(100);

/// Three commands, each two SPI calls and two changes of D/C; and their 11 bytes.
fn window_time(dbi: &DbiSettings, board: &Board) -> Duration {
    6 * (board.call_time() + board.gpio_time()) + board.wire_time(dbi.spi, dbi.command_hz(), 11)
}

/// A full upload and, where a flash waits for it, the refresh that takes it to the glass.
pub fn scan_time(config: &Config) -> Result<Duration> {
    let (dbi, wire) = (&config.settings.dbi, &config.wire);
    if !dbi.formats.contains(&wire.format) || wire.format == PixelFormat::Rgb888 {
        return Err(Error::key(
            "panel.format",
            "the controller does not take it over SPI; use rgb565 or rgb666, \
             whichever panel.dbi.formats lists",
        ));
    }
    Addressing::new(config)?;
    let bytes = wire.row_bytes() * wire.link().height;
    let calls = bytes.div_ceil(link::largest_transfer(DEFAULT_BUFSIZ, wire.bytes_a_pixel()));
    let pixels = config.board.wire_time(dbi.spi, hertz(dbi.speed_mhz), bytes);
    let overhead = window_time(dbi, &config.board) + config.board.call_time() * calls as u32;
    Ok(overhead + pixels + refresh_wait(config))
}

fn refresh_wait(config: &Config) -> Duration {
    let refresh = Duration::from_secs_f64(1.0 / config.settings.dbi.refresh_hz);
    if config.strobed { refresh } else { Duration::ZERO }
}

pub struct Dbi {
    link: CommandLink,
    clock: Arc<dyn Clock>,
    settings: DbiSettings,
    format: PixelFormat,
    bytes_a_pixel: usize,
    addressing: Addressing,
    damage: Damage,
    tear: Option<Box<dyn Edges>>,
    refresh_wait: Duration,
    sleep_changed: Time,
    lit: bool,
}

impl Dbi {
    pub fn open(config: &Config, bus: &dyn Bus) -> Result<Self> {
        let (settings, board, wire) = (&config.settings.dbi, &config.board, &config.wire);
        let bytes_in = |time: Duration| {
            (time.as_secs_f64() * board.spi_hz(hertz(settings.speed_mhz)) / 8.0) as usize
        };
        let costs = Costs {
            window: bytes_in(window_time(settings, board)),
            transfer: bytes_in(board.gpio_time()),
        };
        // Under a strobed light the upload happens in the dark, where a tear cannot be seen.
        let tear = settings.te.filter(|_| !config.strobed);
        Ok(Self {
            link: CommandLink::open(settings, board, bus)?,
            clock: bus.clock(),
            settings: settings.clone(),
            format: wire.format,
            bytes_a_pixel: wire.bytes_a_pixel(),
            addressing: Addressing::new(config)?,
            damage: Damage::new(wire.link(), wire.bytes_a_pixel(), costs),
            tear: tear.map(|line| bus.rising_edges(board, line)).transpose()?,
            refresh_wait: refresh_wait(config),
            sleep_changed: Time::ZERO,
            lit: false,
        })
    }

    /// Sends a command at the set-up clock, with the waits that it needs whatever a script says.
    fn slow_command(&mut self, command: u8, parameters: &[u8]) -> Result<()> {
        if matches!(command, ENTER_SLEEP | LEAVE_SLEEP | DISPLAY_ON) {
            self.clock.sleep_until(self.sleep_changed + BEFORE_SLEEP_CHANGE);
        }
        self.link.command(self.settings.command_hz(), command, parameters)?;
        if matches!(command, RESET | ENTER_SLEEP | LEAVE_SLEEP) {
            self.sleep_changed = self.clock.now();
            self.clock.sleep(BEFORE_COMMAND);
        }
        Ok(())
    }
}

impl Panel for Dbi {
    fn set_up(&mut self) -> Result<()> {
        self.lit = false;
        if self.settings.reset.is_some() {
            // spi-bcm2835 moves the clock to its idle level only with the first message. A module
            // with no chip select counts that edge as a bit, and only a reset cures the slip.
            self.slow_command(NO_OPERATION, &[])?;
            self.link.hold_in_reset(true)?;
            self.clock.sleep(RESET_PULSE);
            self.link.hold_in_reset(false)?;
            self.sleep_changed = self.clock.now();
        } else {
            self.slow_command(RESET, &[])?;
        }
        self.clock.sleep_until(self.sleep_changed + BEFORE_SLEEP_CHANGE);
        let script = self.settings.script.clone();
        if script.last_of(&[RESET, ENTER_SLEEP, LEAVE_SLEEP]).is_none() {
            self.slow_command(LEAVE_SLEEP, &[])?;
        }
        for step in &script.0 {
            match step {
                Step::Command(command, parameters) => self.slow_command(*command, parameters)?,
                Step::Delay(ms) => self.clock.sleep(Duration::from_millis((*ms).into())),
            }
        }
        if let Some((RESET | ENTER_SLEEP, _)) = script.last_of(&[RESET, ENTER_SLEEP, LEAVE_SLEEP]) {
            self.slow_command(LEAVE_SLEEP, &[])?;
        }
        let format = if self.format == PixelFormat::Rgb565 { 0x55 } else { 0x66 };
        self.slow_command(SET_PIXEL_FORMAT, &[format])?;
        self.slow_command(SET_ADDRESS_MODE, &[self.addressing.mode])?;
        self.slow_command(INVERT_OFF + u8::from(self.settings.is_inverted()), &[])?;
        if self.tear.is_some() {
            self.slow_command(TEAR_SIGNAL_ON, &[0])?;
        }
        Ok(())
    }

    fn show(&mut self, scan: Scan<'_>) -> Result<Window> {
        let new = &scan.buffers[0];
        let rects = self.damage.between(scan.previous.map(|old| &old.bytes[..]), &new.bytes);
        if let (Some(tear), [_, ..]) = (&mut self.tear, rects)
            && !tear.wait(TEAR_TIMEOUT)?
        {
            log::warn!("panel.dbi.te: no signal comes, so the picture may tear; check the wire");
            self.tear = None;
        }
        let (hz, bytes) = (hertz(self.settings.speed_mhz), self.bytes_a_pixel);
        let slow = self.settings.command_hz();
        for &Rect { left, top, right, bottom } in rects {
            self.link.command(slow, SET_COLUMNS, &self.addressing.columns(left, right))?;
            self.link.command(slow, SET_ROWS, &self.addressing.rows(top, bottom))?;
            self.link.command(slow, WRITE_MEMORY, &[])?;
            let rows = &new.bytes[top * new.stride..bottom * new.stride];
            if (right - left) * bytes == new.stride {
                self.link.data(hz, bytes, [rows])?;
            } else {
                let parts = rows.chunks(new.stride).map(|row| &row[left * bytes..right * bytes]);
                self.link.data(hz, bytes, parts)?;
            }
        }
        // The memory is noise after a reset, so the display comes on only once it is written.
        if !self.lit {
            self.slow_command(DISPLAY_ON, &[])?;
            self.lit = true;
        }
        Ok(Window { from: self.clock.now() + self.refresh_wait, until: None })
    }

    fn sleep(&mut self) -> Result<()> {
        self.slow_command(DISPLAY_OFF, &[])?;
        self.slow_command(ENTER_SLEEP, &[])
    }
}
