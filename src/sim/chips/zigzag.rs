//! The gate and source drivers of bare glass, and its zigzag wiring.

use super::widen;
use crate::bus::Time;
use crate::frame::Size;
use crate::sim::glass::Glass;
use crate::sim::{Drive, Fault, Faults};
use crate::wire::{Shift, Side, Zigzag};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Signals {
    pub gsp: bool,
    pub gsc: bool,
    pub goe: bool,
    pub ssp: bool,
    pub soe: bool,
    pub pol: bool,
    pub shift: bool,
}

impl Signals {
    /// From the low bits of a DPI word. Blue's third bit is data unless the driver shifts.
    pub fn from_word(word: u32, has_shift: bool) -> Self {
        let [gsp, gsc, goe, ssp, soe, pol, shift] =
            [16, 17, 8, 9, 0, 1, 2].map(|bit| word >> bit & 1 == 1);
        Self { gsp, gsc, goe, ssp, soe, pol, shift: shift && has_shift }
    }
}

pub struct GlassDrivers {
    wiring: Zigzag,
    bits: [u8; 3],
    size: Size,
    signals: Signals,
    register: Vec<u8>,
    /// The m + 1 data lines, and whether the first is positive.
    outputs: (Vec<u8>, bool),
    /// The rows whose gates the shift register selects.
    tokens: Vec<usize>,
    pub drive: Drive,
}

impl GlassDrivers {
    pub fn new(wiring: Zigzag, bits: [u8; 3], size: Size) -> Self {
        let lines = vec![0; (size.width + 1) * size.height];
        Self {
            wiring,
            bits,
            size,
            signals: Signals { goe: true, ..Signals::default() },
            register: Vec::new(),
            outputs: (vec![0; size.width + 1], false),
            // One is left over from power-up.
            tokens: vec![0],
            drive: Drive {
                size,
                lines,
                positive: vec![false; size.area()],
                line_positive: vec![false; size.height],
            },
        }
    }

    pub fn shifts(&self) -> bool {
        self.wiring.shift == Shift::Driver
    }

    fn register_len(&self) -> usize {
        let values = self.size.width + usize::from(!self.shifts());
        values.div_ceil(self.wiring.buses) * self.wiring.buses
    }

    /// Takes values, bus by bus and word by word, until the register is full.
    pub fn clock_in(&mut self, values: &[u8]) {
        for &value in values.iter().take(self.register_len() - self.register.len()) {
            self.register.push(widen(value, self.bits[self.register.len() % 3]));
        }
    }

    pub fn set(&mut self, signals: Signals, at: Time, glass: &mut Glass, faults: &mut Faults) {
        let before = std::mem::replace(&mut self.signals, signals);
        let (latches, steps) = (signals.soe && !before.soe, signals.gsc && !before.gsc);
        if signals.ssp {
            self.register.clear();
        }
        if latches {
            if self.register.len() < self.register_len() {
                faults.note(Fault::Protocol, at, "a row was latched before all of its words came");
            }
            let blanks = std::iter::repeat_n(0, usize::from(signals.shift && self.shifts()));
            let values = blanks.chain(self.register.iter().copied()).chain(std::iter::repeat(0));
            self.outputs = (values.take(self.size.width + 1).collect(), signals.pol);
        }
        if steps {
            self.tokens.retain_mut(|row| {
                *row += 1;
                *row < self.size.height
            });
            self.tokens.extend(signals.gsp.then_some(0));
        }
        if !signals.goe && (before.goe || latches || steps) {
            self.charge_rows(at, glass);
        }
    }

    fn charge_rows(&mut self, at: Time, glass: &mut Glass) {
        let ((values, first_positive), width) = (&self.outputs, self.size.width);
        for &row in &self.tokens {
            let first_side = usize::from(self.wiring.first == Side::Right);
            let first_line = (first_side + row / self.wiring.period) % 2;
            glass.write_row(row, at, &values[first_line..]);
            self.drive.lines[row * (width + 1)..][..=width].copy_from_slice(values);
            self.drive.line_positive[row] = *first_positive;
            for (cell, positive) in
                self.drive.positive[row * width..][..width].iter_mut().enumerate()
            {
                *positive = *first_positive == (first_line + cell).is_multiple_of(2);
            }
        }
    }
}
