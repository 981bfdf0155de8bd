//! Rotation by the controller: the address mode, and where the glass then lies in its memory.
//!
//! A glass smaller than the memory sits at an offset. Reversing an axis measures that offset from
//! the other end: a 240x240 glass at row 0 of 320 is at row 80 when upside down.

use crate::panel::Config;
use crate::{Error, Result};

/// MY, MX, MV and BGR in MADCTL.
pub const REVERSE_ROWS: u8 = 0x80;
pub const REVERSE_COLUMNS: u8 = 0x40;
pub const SWAP_AXES: u8 = 0x20;
pub const BLUE_FIRST: u8 = 0x08;

pub struct Addressing {
    pub mode: u8,
    /// The addresses of the picture's first column and row.
    origin: [usize; 2],
}

impl Addressing {
    pub fn new(config: &Config) -> Result<Self> {
        let (dbi, turns) = (&config.settings.dbi, config.settings.controller_turns());
        let glass = config.wire.link().turned(turns);
        let mut mode = dbi.address_mode();
        let (mut memory, mut reverse) = (dbi.memory, [REVERSE_COLUMNS, REVERSE_ROWS]);
        if mode & SWAP_AXES != 0 {
            memory.reverse();
            reverse.reverse();
        }
        let mut origin = dbi.offset;
        let reversed = [matches!(turns, 1 | 2), matches!(turns, 2 | 3)];
        for (axis, length) in [glass.width, glass.height].into_iter().enumerate() {
            let Some(far_offset) = memory[axis].checked_sub(length + origin[axis]) else {
                return Err(Error::key(
                    ["panel.width", "panel.height"][axis],
                    format!(
                        "the glass takes {glass} controller pixels from offset {:?}, and \
                     the controller has {}x{}; give the size before rotation, or correct \
                     panel.dbi.offset or panel.dbi.memory",
                        dbi.offset, memory[0], memory[1]
                    ),
                ));
            };
            if reversed[axis] {
                mode ^= reverse[axis];
                origin[axis] = far_offset;
            }
        }
        if turns % 2 == 1 {
            mode ^= SWAP_AXES;
            origin.reverse();
        }
        Ok(Self { mode, origin })
    }

    pub fn columns(&self, left: usize, right: usize) -> [u8; 4] {
        span(self.origin[0] + left, self.origin[0] + right)
    }

    pub fn rows(&self, top: usize, bottom: usize) -> [u8; 4] {
        span(self.origin[1] + top, self.origin[1] + bottom)
    }
}

/// First and last address, big-endian.
fn span(start: usize, end: usize) -> [u8; 4] {
    ((start as u32) << 16 | (end - 1) as u32).to_be_bytes()
}
