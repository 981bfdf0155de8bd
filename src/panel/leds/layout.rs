//! The way that a chain winds through a matrix: through each tile, and from tile to tile.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::LedWiring;
use crate::frame::Size;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Lines {
    Rows,
    Columns,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Corner {
    TopLeft,
    TopRight,
    BottomLeft,
    BottomRight,
}

/// The column and row of step `i` through a grid.
fn place(i: usize, grid: Size, lines: Lines, serpentine: bool, start: Corner) -> (usize, usize) {
    let length = if lines == Lines::Rows { grid.width } else { grid.height };
    let (line, along) = (i / length, i % length);
    let along = if serpentine && line % 2 == 1 { length - 1 - along } else { along };
    let (x, y) = if lines == Lines::Rows { (along, line) } else { (line, along) };
    let (right, bottom) = (grid.width - 1 - x, grid.height - 1 - y);
    match start {
        Corner::TopLeft => (x, y),
        Corner::TopRight => (right, y),
        Corner::BottomLeft => (x, bottom),
        Corner::BottomRight => (right, bottom),
    }
}

impl LedWiring {
    pub fn tile(&self) -> Size {
        self.settings.tile.map_or(self.size(), |[width, height]| Size::new(width, height))
    }

    /// The pixel of each LED, from the first on the first bus to the last on the last.
    pub fn pixels(&self) -> impl Iterator<Item = usize> {
        let (s, tile) = (&self.settings, self.tile());
        let tiles = Size::new(self.width / tile.width, self.height / tile.height);
        (0..self.size().area()).map(move |i| {
            let (across, down) =
                place(i / tile.area(), tiles, s.tile_lines, s.tile_serpentine, s.tile_start);
            let (x, y) = place(i % tile.area(), tile, s.lines, s.serpentine, s.start);
            (down * tile.height + y) * self.width + across * tile.width + x
        })
    }
}
