//! Switches on GPIO: an enable line for a string, or a code on shared select lines.

use super::{LedDriver, Settings, strings_in};
use crate::Result;
use crate::bus::{Board, Bus, Outputs};

struct Switches {
    outputs: Box<dyn Outputs>,
    all: u64,
    /// The lines' levels with nothing lit.
    dark: u64,
    /// For each string, the lines that differ from `dark` while it is lit.
    flips: Vec<u64>,
    levels: u64,
}

pub(super) fn open(
    settings: &Settings,
    board: &Board,
    bus: &dyn Bus,
) -> Result<Option<Box<dyn LedDriver>>> {
    let (mut lines, mut dark, mut flips) = (settings.select.clone(), 0, Vec::new());
    for string in settings.strings.values() {
        let own = string.line.map_or(0, |_| 1 << lines.len());
        dark |= if string.active_low { own } else { 0 };
        flips.push(string.select.unwrap_or(own));
        lines.extend(string.line);
    }
    if lines.is_empty() {
        return Ok(None);
    }
    let (outputs, all) = (bus.outputs(board, &lines, dark)?, (1 << lines.len()) - 1);
    Ok(Some(Box::new(Switches { outputs, all, dark, flips, levels: dark })))
}

impl LedDriver for Switches {
    fn load(&mut self, _: &[f32]) -> Result<()> {
        Ok(())
    }

    fn switch(&mut self, lit: u64) -> Result<()> {
        let levels = self.dark ^ strings_in(lit).fold(0, |flips, i| flips | self.flips[i]);
        if levels != self.levels {
            self.outputs.set(levels ^ self.levels, levels)?;
            self.levels = levels;
        }
        Ok(())
    }

    fn darken(&mut self) -> Result<()> {
        self.levels = self.dark;
        self.outputs.set(self.all, self.dark)
    }
}
