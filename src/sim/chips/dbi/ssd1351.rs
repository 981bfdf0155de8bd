//! The registers of an SSD1351, on a module that is upright with the remap byte 74h.

use super::{Pixel, Registers, advance, rgb565};
use crate::bus::Time;
use crate::panel::DbiSettings;

pub struct Ssd1351 {
    module: DbiSettings,
    state: State,
}

struct State {
    display_on: bool,
    inverted: bool,
    /// FD B1 has opened the analogue registers.
    unlocked: bool,
    remap: u8,
    start_line: usize,
    last_line: usize,
    window: [[usize; 2]; 2],
    cursor: [usize; 2],
    command: u8,
    parameters: Vec<u8>,
}

const AT_RESET: State = State {
    display_on: false,
    inverted: false,
    unlocked: false,
    remap: 0x40,
    start_line: 0,
    last_line: 127,
    window: [[0, 127]; 2],
    cursor: [0; 2],
    command: 0,
    parameters: Vec::new(),
};

impl Ssd1351 {
    pub fn new(module: &DbiSettings) -> Self {
        Self { module: module.clone(), state: AT_RESET }
    }

    /// Whether the remap `bit` is not as the module needs it, which `key` may have said is unusual.
    fn is_wrong(&self, bit: u8, key: Option<bool>) -> bool {
        ((self.state.remap ^ 0x74) & bit != 0) != key.unwrap_or(false)
    }
}

impl Registers for Ssd1351 {
    fn reset(&mut self, _: Time) {
        self.state = AT_RESET;
    }

    fn take(&mut self, is_data: bool, byte: u8, _: Time) -> Result<Option<Pixel>, &'static str> {
        let state = &mut self.state;
        if is_data {
            state.parameters.push(byte);
        } else {
            state.command = byte;
            state.parameters.clear();
        }
        match (state.command, &state.parameters[..]) {
            (0xa2 | 0xb1 | 0xb3 | 0xbb | 0xbe | 0xc1, []) if !state.unlocked => {
                return Err("a locked register was written");
            }
            (0xfd, &[key @ (0xb0 | 0xb1)]) => state.unlocked = key == 0xb1,
            (0x15 | 0x75, &[first, last]) if first > last || last > 127 => {
                return Err("a window lay outside the memory");
            }
            (0x15 | 0x75, &[first, last]) => {
                let axis = usize::from(state.command == 0x75);
                state.window[axis] = [first.into(), last.into()];
                state.cursor[axis] = first.into();
            }
            (0xa0, &[remap]) if remap & 0x80 != 0 => return Err("262,144 colours were chosen"),
            (0xa0, &[remap]) => state.remap = remap,
            (0xa1, &[line]) => state.start_line = line.into(),
            (0xca, &[line]) => state.last_line = line.into(),
            (0xa6 | 0xa7, []) => state.inverted = state.command == 0xa7,
            (0xae | 0xaf, []) => state.display_on = state.command == 0xaf,
            (0x5c, &[high, low]) => {
                let place = state.cursor;
                state.parameters.clear();
                advance(&mut state.cursor, state.window, usize::from(state.remap & 1));
                return Ok(Some((place, rgb565(high, low))));
            }
            _ => {}
        }
        Ok(None)
    }

    fn is_writing(&self) -> bool {
        self.state.command == 0x5c
    }

    fn is_showing(&self) -> bool {
        self.state.display_on
    }

    fn bonded(&self, [x, y]: [usize; 2]) -> Option<[usize; 2]> {
        let (module, state) = (&self.module, &self.state);
        let (x, y) = if module.swap_axes == Some(true) { (y, x) } else { (x, y) };
        let (far_x, far_y) = (127usize.checked_sub(x)?, state.last_line.checked_sub(y)?);
        let x = if self.is_wrong(0x02, module.mirror_x) { far_x } else { x };
        let y = if self.is_wrong(0x10, module.mirror_y) { far_y } else { y };
        // The rows leave the glass on alternate sides.
        let y = if self.is_wrong(0x20, None) { y / 2 + y % 2 * 64 } else { y };
        Some([x, (y + state.start_line) % 128])
    }

    fn shown(&self, pixel: [u8; 3]) -> [u8; 3] {
        let is_negative = self.state.inverted != self.module.invert.unwrap_or(false);
        let [r, g, b] = pixel.map(|code| if is_negative { !code } else { code });
        if self.is_wrong(0x04, self.module.bgr) { [b, g, r] } else { [r, g, b] }
    }

    fn refreshes_upwards(&self) -> bool {
        false
    }
}
