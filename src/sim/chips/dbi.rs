//! A MIPI DBI controller, and the way in which its glass is bonded to it.

use std::time::Duration;

use super::widen;
use crate::bus::Time;
use crate::panel::DbiSettings;
use crate::sim::glass::Glass;
use crate::sim::{Fault, Faults};
use crate::wire::PixelFormat;

const SHORT_WAIT: Duration = Duration::from_millis(5);
const LONG_WAIT: Duration = Duration::from_millis(120);
/// The ILI9488's 50 ns write cycle; the ILI9341's is 100 ns. Pixels survive far more in practice.
const FASTEST_COMMAND_HZ: f64 = 20e6;

pub struct Controller {
    module: DbiSettings,
    /// The address mode in which the glass looks right, and its inversion.
    bonding: (u8, bool),
    memory: Vec<[u8; 3]>,
    registers: Registers,
    /// When the last write came, if the glass has not yet been given it.
    unshown: Option<Time>,
    /// The SPI clock has been moved to its idle level.
    clock_idles: bool,
    /// The last bit that came, while the chip's count of bits is one ahead of the host's.
    slip: Option<u8>,
}

#[derive(Default)]
struct Registers {
    awake: bool,
    display_on: bool,
    inverted: bool,
    mode: u8,
    sixteen_bits: bool,
    /// First and last column, then row.
    window: [[usize; 2]; 2],
    cursor: [usize; 2],
    command: u8,
    parameters: Vec<u8>,
    /// The last reset or change of sleep.
    woken: Option<Time>,
}

impl Registers {
    fn is_within(&self, wait: Duration, at: Time) -> bool {
        self.woken.is_some_and(|woken| at < woken + wait)
    }
}

impl Controller {
    pub fn new(module: &DbiSettings) -> Self {
        Self {
            module: module.clone(),
            bonding: (module.address_mode(), module.is_inverted()),
            memory: (0..module.memory[0] * module.memory[1]).map(|i| [(i * 97) as u8; 3]).collect(),
            registers: Registers::default(),
            unshown: None,
            clock_idles: false,
            slip: None,
        }
    }

    pub fn is_showing(&self) -> bool {
        self.registers.awake && self.registers.display_on
    }

    pub fn reset(&mut self, at: Time) {
        self.registers = Registers { woken: Some(at), ..Registers::default() };
        self.unshown = Some(at);
    }

    /// The reset pin also clears the serial interface's count of bits.
    pub fn reset_by_pin(&mut self, at: Time) {
        self.reset(at);
        self.slip = None;
    }

    /// Whether the next bytes go into the picture memory.
    pub fn takes_pixels(&self, is_data: bool) -> bool {
        is_data && matches!(self.registers.command, 0x2c | 0x3c)
    }

    pub fn clock_in(
        &mut self,
        bytes: &[u8],
        is_data: bool,
        hz: f64,
        at: Time,
        faults: &mut Faults,
    ) {
        // spi-bcm2835 raises a mode 3 clock in its first message. Such a module has a reset pin and
        // no chip select, so it takes that edge for a bit.
        let unselected = self.module.mode == 3 && self.module.reset.is_some();
        if !std::mem::replace(&mut self.clock_idles, true) && unselected {
            self.slip = Some(0);
        }
        if hz > FASTEST_COMMAND_HZ && !self.takes_pixels(is_data) {
            faults.note(Fault::Protocol, at, "a command came faster than any controller's rating");
        }
        if self.registers.is_within(SHORT_WAIT, at) {
            return faults.note(Fault::Protocol, at, "the panel was written within 5 ms of waking");
        }
        self.unshown = Some(at);
        for &sent in bytes {
            let byte = self.slip.map_or(sent, |carried| carried << 7 | sent >> 1);
            self.slip = self.slip.map(|_| sent & 1);
            if is_data { self.data(byte, at, faults) } else { self.command(byte, at, faults) }
        }
    }

    fn command(&mut self, command: u8, at: Time, faults: &mut Faults) {
        let registers = &mut self.registers;
        registers.command = command;
        registers.parameters.clear();
        match command {
            0x01 => self.reset(at),
            0x29 if registers.is_within(LONG_WAIT, at) => {
                faults.note(Fault::Protocol, at, "the display came on within 120 ms of waking");
            }
            0x10 | 0x11 if registers.is_within(LONG_WAIT, at) => {
                faults.note(Fault::Protocol, at, "the panel's sleep changed within 120 ms");
            }
            0x10 | 0x11 => (registers.awake, registers.woken) = (command == 0x11, Some(at)),
            0x20 | 0x21 => registers.inverted = command == 0x21,
            0x28 | 0x29 => registers.display_on = command == 0x29,
            0x2c => registers.cursor = registers.window.map(|[first, _]| first),
            _ => {}
        }
    }

    fn data(&mut self, byte: u8, at: Time, faults: &mut Faults) {
        let registers = &mut self.registers;
        if registers.parameters.len() < 5 {
            registers.parameters.push(byte);
        }
        match (registers.command, &registers.parameters[..]) {
            (0x2a | 0x2b, &[a, b, c, d]) => {
                let ends = [[a, b], [c, d]].map(|end| usize::from(u16::from_be_bytes(end)));
                registers.window[usize::from(registers.command - 0x2a)] = ends;
            }
            (0x36, &[mode]) => registers.mode = mode,
            (0x3a, &[format])
                if format & 7 == 5 && !self.module.formats.contains(&PixelFormat::Rgb565) =>
            {
                faults.note(Fault::Protocol, at, "the controller has no 16-bit format on SPI");
            }
            (0x3a, &[format]) => registers.sixteen_bits = format & 7 == 5,
            (0x2c | 0x3c, &[high, low]) if registers.sixteen_bits => {
                let green = (u16::from_be_bytes([high, low]) >> 3) as u8;
                self.store([widen(high, 5), widen(green, 6), widen(low << 3, 5)], at, faults);
            }
            (0x2c | 0x3c, &[r, g, b]) => {
                self.store([r, g, b].map(|byte| widen(byte, 6)), at, faults)
            }
            _ => {}
        }
    }

    fn store(&mut self, pixel: [u8; 3], at: Time, faults: &mut Faults) {
        match self.place(self.registers.cursor, self.registers.mode) {
            Some(place) => self.memory[place] = pixel,
            None => {
                faults.note(Fault::Protocol, at, "a pixel fell outside the controller's memory")
            }
        }
        let Registers { cursor: [column, row], window: [columns, rows], parameters, .. } =
            &mut self.registers;
        parameters.clear();
        *column += 1;
        if *column > columns[1] {
            *column = columns[0];
            *row = if *row < rows[1] { *row + 1 } else { rows[0] };
        }
    }

    /// Where an address lies in memory under an address mode.
    fn place(&self, [column, row]: [usize; 2], mode: u8) -> Option<usize> {
        let [width, height] = self.module.memory;
        let (x, y) = if mode & 0x20 != 0 { (row, column) } else { (column, row) };
        let (far_x, far_y) = (width.checked_sub(x + 1)?, height.checked_sub(y + 1)?);
        Some(
            if mode & 0x80 != 0 { far_y } else { y } * width
                + if mode & 0x40 != 0 { far_x } else { x },
        )
    }

    /// Gives the glass what has been written. Each row takes it when the controller's own refresh,
    /// which runs freely, next passes that row after the last write.
    pub fn refresh(&mut self, glass: &mut Glass) {
        let Some(written) = self.unshown.take() else { return };
        let (size, [left, top]) = (glass.size(), self.module.offset);
        let (period, mut codes) = (1.0 / self.module.refresh_hz, Vec::new());
        let swapped = (self.registers.mode ^ self.bonding.0) & 0x08 != 0;
        let flip = if self.registers.inverted != self.bonding.1 { 0xff } else { 0 };
        for y in 0..size.height {
            codes.clear();
            for x in 0..size.width.div_ceil(3) {
                let place =
                    self.place([left + x, top + y], self.bonding.0).filter(|_| self.is_showing());
                let [r, g, b] =
                    place.map_or([0; 3], |place| self.memory[place].map(|code| code ^ flip));
                codes.extend(if swapped { [b, g, r] } else { [r, g, b] });
            }
            let phase = y as f64 / size.height as f64;
            let pass = ((written.as_secs_f64() / period - phase).ceil() + phase) * period;
            glass.write_row(y, Time::from_secs_f64(pass.max(0.0)), &codes);
        }
    }
}
