//! An SPI screen: its serial interface, its controller's memory, and the way in which the glass is
//! bonded to that.

mod framing;
mod mipi;
mod ssd1351;
mod tearing;

use std::time::Duration;

use framing::{Receiver, Word};

use super::widen;
use crate::bus::Time;
use crate::frame::Size;
use crate::panel::{Commands, DbiSettings, Framing};
use crate::sim::glass::Glass;
use crate::sim::{Fault, Faults};

/// The ILI9488's 50 ns write cycle; the ILI9341's is 100 ns. Pixels survive far more in practice.
const FASTEST_COMMAND_HZ: f64 = 20e6;

/// What a command set does with its words. Places are columns and rows of the memory.
trait Registers: Send {
    fn reset(&mut self, at: Time);
    /// Gives a pixel, with its place, once all of its bytes have come. The error is a protocol fault.
    fn take(&mut self, is_data: bool, byte: u8, at: Time) -> Result<Option<Pixel>, &'static str>;
    fn is_writing(&self) -> bool;
    fn is_showing(&self) -> bool;
    /// The place that the glass shows at an address of the module's own orientation.
    fn bonded(&self, address: [usize; 2]) -> Option<[usize; 2]>;
    /// What the glass makes of a pixel of the memory.
    fn shown(&self, pixel: [u8; 3]) -> [u8; 3];
    fn refreshes_upwards(&self) -> bool;
}

type Pixel = ([usize; 2], [u8; 3]);

fn rgb565(high: u8, low: u8) -> [u8; 3] {
    [widen(high, 5), widen(high << 5 | low >> 3, 6), widen(low << 3, 5)]
}

/// Moves `cursor` on within `window`, which holds the first and last column, and then row.
fn advance(cursor: &mut [usize; 2], window: [[usize; 2]; 2], fast_axis: usize) {
    for axis in [fast_axis, 1 - fast_axis] {
        let [first, last] = window[axis];
        cursor[axis] = if cursor[axis] < last { cursor[axis] + 1 } else { first };
        if cursor[axis] != first {
            break;
        }
    }
}

pub struct Controller {
    module: DbiSettings,
    /// In the controller's pixels.
    glass: Size,
    size: Size,
    receiver: Receiver,
    registers: Box<dyn Registers>,
    memory: Vec<[u8; 3]>,
    /// When each pixel last changed, in seconds.
    changed: Vec<Option<f64>>,
    /// When the last write came, if the glass has not yet been given it.
    unshown: Option<Time>,
}

impl Controller {
    /// `cells` is the size of the glass in cells.
    pub fn new(module: &DbiSettings, cells: Size) -> Self {
        let glass = Size::new(cells.width.div_ceil(3), cells.height);
        let [columns, rows] = module.memory_for(glass);
        let (registers, size): (Box<dyn Registers>, _) = match module.commands {
            Commands::Mipi => {
                (Box::new(mipi::Mipi::new(module, [columns, rows])), Size::new(columns, rows))
            }
            Commands::Ssd1351 => (Box::new(ssd1351::Ssd1351::new(module)), Size::new(128, 128)),
        };
        Self {
            module: module.clone(),
            glass,
            size,
            receiver: Receiver::new(module),
            registers,
            memory: (0..size.area()).map(|i| [(i * 97) as u8; 3]).collect(),
            changed: vec![None; size.area()],
            unshown: None,
        }
    }

    pub fn is_showing(&self) -> bool {
        self.registers.is_showing()
    }

    pub fn reset_by_pin(&mut self, at: Time) {
        self.registers.reset(at);
        self.receiver.reset();
        self.unshown = Some(at);
    }

    /// Whether the next bytes go into the picture memory.
    pub fn takes_pixels(&self, is_data: bool) -> bool {
        (is_data || self.module.framing == Framing::ThreeWire) && self.registers.is_writing()
    }

    /// Takes one message, which ended at `at`; `is_data` is the level of D/C.
    pub fn clock_in(
        &mut self,
        bytes: &[u8],
        is_data: bool,
        hz: f64,
        at: Time,
        faults: &mut Faults,
    ) {
        self.unshown = Some(at);
        let words = self.receiver.words(bytes, is_data, self.registers.is_writing());
        let words =
            words.inspect_err(|why| faults.note(Fault::Protocol, at, why)).unwrap_or_default();
        let word_seconds = bytes.len() as f64 * 8.0 / hz / words.len() as f64;
        let is_setting =
            |word: &Word| if word.is_data { !self.registers.is_writing() } else { word.byte != 0 };
        if hz > FASTEST_COMMAND_HZ && words.iter().any(is_setting) {
            faults.note(Fault::Protocol, at, "a command came faster than any controller's rating");
        }
        for (left, word) in (0..words.len()).rev().zip(words) {
            let stored = self.registers.take(word.is_data, word.byte, at).and_then(|pixel| {
                pixel.map_or(Ok(()), |pixel| {
                    self.store(pixel, at.as_secs_f64() - left as f64 * word_seconds)
                })
            });
            if let Err(why) = stored {
                return faults.note(Fault::Protocol, at, why);
            }
        }
    }

    fn index(&self, [x, y]: [usize; 2]) -> Option<usize> {
        (x < self.size.width && y < self.size.height).then(|| y * self.size.width + x)
    }

    fn store(&mut self, (place, pixel): Pixel, seconds: f64) -> Result<(), &'static str> {
        let index = self.index(place).ok_or("a pixel fell outside the controller's memory")?;
        if std::mem::replace(&mut self.memory[index], pixel) != pixel {
            self.changed[index] = Some(seconds);
        }
        Ok(())
    }

    fn behind(&self, x: usize, y: usize) -> Option<usize> {
        self.index(self.registers.bonded([self.module.offset[0] + x, self.module.offset[1] + y])?)
    }

    /// Gives the glass what has been written. Each row takes it when the controller's own refresh,
    /// which runs freely, next passes that row after the last write.
    pub fn refresh(&mut self, glass: &mut Glass) {
        let Some(written) = self.unshown.take() else { return };
        let (period, mut codes) = (1.0 / self.module.refresh_hz, Vec::new());
        for y in 0..self.glass.height {
            codes.clear();
            for x in 0..self.glass.width {
                let index = self.behind(x, y).filter(|_| self.is_showing());
                codes
                    .extend(index.map_or([0; 3], |index| self.registers.shown(self.memory[index])));
            }
            let phase = y as f64 / self.glass.height as f64;
            let pass = ((written.as_secs_f64() / period - phase).ceil() + phase) * period;
            glass.write_row(y, Time::from_secs_f64(pass.max(0.0)), &codes);
        }
    }

    /// How badly the last change tore: see [`tearing::seams`].
    pub fn tearing(&self) -> f64 {
        let period = Duration::from_secs_f64(1.0 / self.module.refresh_hz);
        let moment = |x, y| {
            let index = self.behind(x, y)?;
            let down = (index / self.size.width) as f64 / self.size.height as f64;
            let phase = if self.registers.refreshes_upwards() { 1.0 - down } else { down };
            Some((self.changed[index]?, phase))
        };
        tearing::seams(self.glass, period, moment)
    }
}
