//! Puts the upright picture in the order in which the controller scans its glass.
//!
//! A controller can turn the picture itself, but it then fills its memory by columns while it
//! refreshes by rows, and every update tears along a diagonal. So we turn it, and always write rows
//! the way that the refresh goes. The glass then keeps its offset in every rotation, too.

use super::{Commands, sizes, ssd1351};
use crate::frame::Size;
use crate::panel::Config;
use crate::wire::Rect;
use crate::{Error, Result};

/// Rows that are turned together, so that each line of the picture's cache is read once.
const TILE_ROWS: usize = 16;

pub struct Orientation {
    /// The glass, and its place in the memory, in the controller's own columns and rows.
    pub size: Size,
    pub origin: [usize; 2],
    memory: Size,
    /// The picture's pixel that comes first, and the steps to the next column and the next row.
    walk: [isize; 3],
    bytes_a_pixel: usize,
    /// Empty if the picture is in order as it is.
    turned: Vec<u8>,
}

impl Orientation {
    pub fn new(config: &Config) -> Result<Self> {
        let (dbi, picture) = (&config.settings.dbi, config.wire.link());
        let turns = config.settings.controller_turns();
        let glass = picture.turned(turns);
        check_fit(config, glass)?;
        let (width, height) = (picture.width as isize, picture.height as isize);
        let mut walk = match turns {
            0 => [0, 1, width],
            1 => [(height - 1) * width, -width, 1],
            2 => [height * width - 1, -1, -width],
            _ => [width - 1, width, -1],
        };
        let (mut size, mut origin) = (glass, dbi.offset);
        if dbi.swaps_axes() {
            walk.swap(1, 2);
            origin.reverse();
            size = size.turned(1);
        }
        let [columns, rows] = dbi.memory_for(glass);
        let bytes_a_pixel = config.wire.bytes_a_pixel();
        let in_order = turns == 0 && !dbi.swaps_axes();
        let turned = vec![0; if in_order { 0 } else { size.area() * bytes_a_pixel }];
        Ok(Self { size, origin, memory: Size::new(columns, rows), walk, bytes_a_pixel, turned })
    }

    /// Turns `picture`, if it needs it, for [`Self::in_scan_order`].
    pub fn take(&mut self, picture: &[u8]) {
        match self.bytes_a_pixel {
            2 => self.turn::<2>(picture),
            _ => self.turn::<3>(picture),
        }
    }

    /// `picture` is the one that was taken last.
    pub fn in_scan_order<'a>(&'a self, picture: &'a [u8]) -> &'a [u8] {
        if self.turned.is_empty() { picture } else { &self.turned }
    }

    fn turn<const BYTES: usize>(&mut self, picture: &[u8]) {
        let (from, [first, across, down]) = (picture.as_chunks::<BYTES>().0, self.walk);
        let width = self.size.width;
        let tiles = self.turned.as_chunks_mut::<BYTES>().0.chunks_mut(TILE_ROWS * width);
        for (tile, top) in tiles.zip((0..).step_by(TILE_ROWS)) {
            for x in 0..width {
                let mut at = first + x as isize * across + top * down;
                for pixel in tile[x..].iter_mut().step_by(width) {
                    *pixel = from[at as usize];
                    at += down;
                }
            }
        }
    }

    /// The parts of the memory around the glass.
    pub fn margins(&self) -> impl Iterator<Item = Rect> {
        let (all, glass) = (Rect::whole(self.memory), Rect::whole(self.size).moved(self.origin));
        let around = [
            Rect { bottom: glass.top, ..all },
            Rect { left: 0, right: glass.left, ..glass },
            Rect { left: glass.right, right: all.right, ..glass },
            Rect { top: glass.bottom, ..all },
        ];
        around.into_iter().filter(|rect| rect.width() * rect.height() > 0)
    }
}

fn check_fit(config: &Config, glass: Size) -> Result<()> {
    let (panel, dbi) = (&config.settings, &config.settings.dbi);
    let mut memory = dbi.memory_for(glass);
    if dbi.commands == Commands::Ssd1351 && memory.iter().any(|&side| side > ssd1351::MEMORY) {
        return Err(Error::key(
            "panel.dbi.memory",
            "an SSD1351 has 128x128 pixels; give [128, 128]",
        ));
    }
    // Such a size may well fit, and would give a portrait picture on part of the glass.
    let upright = glass.turned(1);
    if panel.controller_turns() % 2 == 1
        && !dbi.swaps_axes()
        && sizes::is_sold_portrait(upright, dbi.memory)
    {
        return Err(Error::key(
            "panel.width",
            format!(
                "{glass} is this screen's size as it is sold, but the keys give it before rotation; \
                 write {}, and keep the rotation",
                sizes::keys_for(upright, dbi.memory)
            ),
        ));
    }
    if dbi.swaps_axes() {
        memory.reverse();
    }
    let ends = [glass.width + dbi.offset[0], glass.height + dbi.offset[1]];
    match (0..2).find(|&axis| ends[axis] > memory[axis]) {
        None => Ok(()),
        Some(axis) => Err(Error::key(
            format!("panel.{}", ["width", "height"][axis]),
            format!(
                "the glass takes {glass} controller pixels from offset {:?}, and the controller has \
                 {}x{}{}, or correct panel.dbi.offset or panel.dbi.memory",
                dbi.offset,
                memory[0],
                memory[1],
                match dbi.swaps_axes() {
                    true =>
                        " with its axes swapped; give the size and offset as the init script shows them",
                    false => "; give the size before rotation",
                }
            ),
        )),
    }
}
