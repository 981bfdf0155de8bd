//! One frame as the virtual rig showed it.

use crate::bus::Time;
use crate::color::Xyz;
use crate::frame::{CellFrame, Size, turn_back};

/// How bare glass was driven in one scan, in the glass's own orientation.
#[derive(Debug, Clone, PartialEq)]
pub struct Drive {
    /// In cells.
    pub size: Size,
    /// `[row][data line]`
    pub lines: Vec<u8>,
    /// For each row, whether the first data line was positive.
    pub line_positive: Vec<bool>,
    /// `[row][cell]`
    pub positive: Vec<bool>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Seen {
    /// What the chips decoded, and the light that each sub-frame got.
    pub frame: CellFrame,
    /// Each sub-frame's part of the picture, as XYZ in cd/m².
    pub pictures: Vec<Vec<[f32; 3]>>,
    /// One for each sub-frame on bare glass; else none.
    pub drives: Vec<Drive>,
    /// The sub-frames that had a flash, in the order in which they came.
    pub order: Vec<usize>,
    pub ended: Time,
}

impl Seen {
    /// What the eye adds up at pixel `index`.
    pub fn perceived(&self, index: usize) -> Xyz {
        std::array::from_fn(|axis| self.pictures.iter().map(|p| f64::from(p[index][axis])).sum())
    }

    /// As someone sees it for whom the picture, turned clockwise by `quarters`, is upright.
    pub(super) fn upright(mut self, quarters: u8) -> Self {
        if quarters != 0 {
            let (size, cells) = (self.frame.size, self.frame.cells.count());
            let planes = self.frame.codes.chunks(size.area() * cells);
            self.frame.codes =
                planes.flat_map(|plane| turn_back(plane, size, cells, quarters)).collect();
            self.pictures
                .iter_mut()
                .for_each(|picture| *picture = turn_back(picture, size, 1, quarters));
            self.frame.size = size.turned(quarters);
        }
        self
    }
}
