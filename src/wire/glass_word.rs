//! Bare glass on DPI: the gate and source signals ride in the low bits of the word's colours.
//!
//! The pixel clock is the source clock. Each line is a start word, the row's values three to a
//! word, and three words that close the gates, latch the row and step to it. The gate then stays
//! open, since every bit is low in the blanking, while the next row is clocked in. One more line
//! after the last row steps the gate driver's token off the glass.

use crate::simd::vectorised;

const GATE_START: u32 = 1 << 16;
const GATE_CLOCK: u32 = 1 << 17;
const GATES_OFF: u32 = 1 << 8;
const SOURCE_START: u32 = 1 << 9;
const SOURCE_LATCH: u32 = 1 << 0;
const POLARITY: u32 = 1 << 1;
/// Free only where blue has five bits.
const SHIFT: u32 = 1 << 2;

/// The words of a line that carry no values.
pub const CONTROL_WORDS: usize = 4;

/// The signals that keep one level through a line.
#[derive(Clone, Copy, Default)]
pub struct HeldSignals {
    pub first_row: bool,
    pub positive: bool,
    pub shift: bool,
}

pub fn encode(values: &[u8], levels: HeldSignals, out: &mut [u8]) {
    let held = (u32::from(levels.first_row) * GATE_START)
        | (u32::from(levels.positive) * POLARITY)
        | (u32::from(levels.shift) * SHIFT);
    let (start, rest) = out.as_chunks_mut::<4>().0.split_at_mut(1);
    let (data, end) = rest.split_at_mut(values.len() / 3);
    start[0] = (SOURCE_START | held).to_le_bytes();
    let [in_blue, in_green, in_red, _] = held.to_le_bytes();
    vectorised(|| {
        for (out, &[r, g, b]) in data.iter_mut().zip(values.as_chunks::<3>().0) {
            *out = [b | in_blue, g | in_green, r | in_red, 0];
        }
    });
    let latch = [GATES_OFF, GATES_OFF | SOURCE_LATCH | GATE_CLOCK, GATES_OFF];
    for (out, word) in end.iter_mut().zip(latch) {
        *out = (word | held).to_le_bytes();
    }
}
