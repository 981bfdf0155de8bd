//! Zigzag wiring: rows of m cells on m + 1 data lines.
//!
//! A row hangs on the lines to its left or on those to its right, and the side changes every
//! `period` rows. With period 1, left first, two rows `a b c` and `d e f` go out as
//!
//! ```text
//! line   0  1  2  3
//!        a  b  c  ·
//!        ·  d  e  f
//! ```
//!
//! A line keeps one polarity through a whole scan, and neighbouring lines have opposite ones. So
//! `a` and `d`, one above the other, have opposite polarities although no line ever swung across.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How bare glass is wired to its data lines.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Zigzag {
    /// Rows between changes of side. 2 removes the flicker of a one-dot checker pattern.
    #[schemars(range(min = 1, max = 8192))]
    pub period: usize,
    /// The side of the line that the first row's cells hang on.
    pub first: Side,
    /// Who moves right-hand rows over by one line: primux, or the source driver on a signal.
    pub shift: Shift,
    /// Values in each word of source data: 3 or 6.
    pub buses: usize,
}

impl Default for Zigzag {
    fn default() -> Self {
        Self { period: 1, first: Side::Left, shift: Shift::Host, buses: 3 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    Left,
    Right,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Shift {
    Host,
    Driver,
}

impl Zigzag {
    pub fn is_right(&self, row: usize) -> bool {
        (row / self.period % 2 == 1) != (self.first == Side::Right)
    }

    /// How many values go out for a row of `cells`, in whole words.
    pub fn values(&self, cells: usize) -> usize {
        (cells + usize::from(self.shift == Shift::Host)).next_multiple_of(self.buses)
    }

    /// How many blanks go out before the cells of `row`.
    pub fn lead(&self, row: usize) -> usize {
        usize::from(self.shift == Shift::Host && self.is_right(row))
    }
}
