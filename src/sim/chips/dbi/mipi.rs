//! The registers of a MIPI DBI controller.

use std::time::Duration;

use super::{Pixel, Registers, advance, rgb565, widen};
use crate::bus::Time;
use crate::panel::DbiSettings;
use crate::wire::PixelFormat;

const SHORT_WAIT: Duration = Duration::from_millis(5);
const LONG_WAIT: Duration = Duration::from_millis(120);

pub struct Mipi {
    memory: [usize; 2],
    has_sixteen_bits: bool,
    /// The address mode in which the glass looks right, and its inversion.
    bonding: (u8, bool),
    state: State,
}

#[derive(Default)]
struct State {
    awake: bool,
    display_on: bool,
    inverted: bool,
    mode: u8,
    sixteen_bits: bool,
    window: [[usize; 2]; 2],
    cursor: [usize; 2],
    command: u8,
    parameters: Vec<u8>,
    /// The last reset or change of sleep.
    woken: Option<Time>,
}

impl Mipi {
    pub fn new(module: &DbiSettings, memory: [usize; 2]) -> Self {
        Self {
            memory,
            has_sixteen_bits: module.formats.contains(&PixelFormat::Rgb565),
            bonding: (module.address_mode(), module.is_inverted()),
            state: State::default(),
        }
    }

    fn is_within(&self, wait: Duration, at: Time) -> bool {
        self.state.woken.is_some_and(|woken| at < woken + wait)
    }

    /// Where an address lies in memory under an address mode.
    fn place(&self, [column, row]: [usize; 2], mode: u8) -> Option<[usize; 2]> {
        let (x, y) = if mode & 0x20 != 0 { (row, column) } else { (column, row) };
        let (far_x, far_y) =
            (self.memory[0].checked_sub(x + 1)?, self.memory[1].checked_sub(y + 1)?);
        Some([if mode & 0x40 != 0 { far_x } else { x }, if mode & 0x80 != 0 { far_y } else { y }])
    }

    fn command(&mut self, command: u8, at: Time) -> Result<(), &'static str> {
        let is_early = self.is_within(LONG_WAIT, at);
        let state = &mut self.state;
        state.command = command;
        state.parameters.clear();
        match command {
            0x01 => self.reset(at),
            0x29 if is_early => return Err("the display came on within 120 ms of waking"),
            0x10 | 0x11 if is_early => return Err("the panel's sleep changed within 120 ms"),
            0x10 | 0x11 => {
                state.awake = command == 0x11;
                state.woken = Some(at);
            }
            0x20 | 0x21 => state.inverted = command == 0x21,
            0x28 | 0x29 => state.display_on = command == 0x29,
            0x2c => state.cursor = state.window.map(|[first, _]| first),
            _ => {}
        }
        Ok(())
    }

    fn data(&mut self, byte: u8) -> Result<Option<Pixel>, &'static str> {
        let state = &mut self.state;
        if state.parameters.len() < 5 {
            state.parameters.push(byte);
        }
        let mut pixel = None;
        match (state.command, &state.parameters[..]) {
            (0x2a | 0x2b, &[a, b, c, d]) => {
                let ends = [[a, b], [c, d]].map(|end| usize::from(u16::from_be_bytes(end)));
                state.window[usize::from(state.command - 0x2a)] = ends;
            }
            (0x36, &[mode]) => state.mode = mode,
            (0x3a, &[format]) if format & 7 == 5 && !self.has_sixteen_bits => {
                return Err("the controller has no 16-bit format on SPI");
            }
            (0x3a, &[format]) => state.sixteen_bits = format & 7 == 5,
            (0x2c | 0x3c, &[high, low]) if state.sixteen_bits => pixel = Some(rgb565(high, low)),
            (0x2c | 0x3c, &[r, g, b]) => pixel = Some([r, g, b].map(|byte| widen(byte, 6))),
            _ => {}
        }
        let Some(pixel) = pixel else { return Ok(None) };
        let (address, mode) = (state.cursor, state.mode);
        state.parameters.clear();
        advance(&mut state.cursor, state.window, 0);
        Ok(Some((self.place(address, mode).unwrap_or(self.memory), pixel)))
    }
}

impl Registers for Mipi {
    fn reset(&mut self, at: Time) {
        self.state = State { woken: Some(at), ..State::default() };
    }

    fn take(&mut self, is_data: bool, byte: u8, at: Time) -> Result<Option<Pixel>, &'static str> {
        if self.is_within(SHORT_WAIT, at) {
            return Err("the panel was written within 5 ms of waking");
        }
        if is_data { self.data(byte) } else { self.command(byte, at).map(|()| None) }
    }

    fn is_writing(&self) -> bool {
        matches!(self.state.command, 0x2c | 0x3c)
    }

    fn is_showing(&self) -> bool {
        self.state.awake && self.state.display_on
    }

    fn bonded(&self, address: [usize; 2]) -> Option<[usize; 2]> {
        self.place(address, self.bonding.0)
    }

    fn shown(&self, pixel: [u8; 3]) -> [u8; 3] {
        let [r, g, b] =
            pixel.map(|code| if self.state.inverted == self.bonding.1 { code } else { !code });
        if (self.state.mode ^ self.bonding.0) & 0x08 != 0 { [b, g, r] } else { [r, g, b] }
    }

    fn refreshes_upwards(&self) -> bool {
        self.state.mode & 0x10 != 0
    }
}
