//! The glass that is sold on each size of controller. It is all portrait to the controller, though
//! the shops give most of it as landscape.

use crate::frame::Size;

/// Memory, glass, and the glass's offset in it.
const GLASS: [([usize; 2], [usize; 2], [usize; 2]); 11] = [
    ([240, 320], [240, 320], [0, 0]),
    ([240, 320], [240, 240], [0, 0]),
    ([240, 320], [135, 240], [52, 40]),
    ([240, 320], [240, 280], [0, 20]),
    ([240, 320], [172, 320], [34, 0]),
    ([240, 320], [170, 320], [35, 0]),
    ([320, 480], [320, 480], [0, 0]),
    ([128, 160], [128, 160], [0, 0]),
    ([128, 160], [80, 160], [24, 0]),
    ([132, 162], [128, 160], [2, 1]),
    ([132, 162], [80, 160], [26, 1]),
];

/// The ILI9342C has 320x240 pixels, so on an unknown chip this size may lie either way.
pub const EITHER_WAY: Size = Size::new(240, 320);

/// Where glass of this size is sold in a controller's `memory`.
pub fn sold_offset(glass: Size, memory: Option<[usize; 2]>) -> Option<[usize; 2]> {
    let wanted = (memory?, [glass.width, glass.height]);
    GLASS.iter().find(|(memory, glass, _)| (*memory, *glass) == wanted).map(|(.., offset)| *offset)
}

/// Whether portrait glass of this size is sold on a controller with `memory`, or with none, on any.
pub fn is_sold_portrait(glass: Size, memory: Option<[usize; 2]>) -> bool {
    let is_on = |memory| sold_offset(glass, Some(memory)).is_some();
    let is_on_any = || glass != EITHER_WAY && GLASS.iter().any(|(memory, ..)| is_on(*memory));
    glass.width < glass.height && memory.map_or_else(is_on_any, is_on)
}

/// The keys for portrait `glass`.
pub fn keys_for(glass: Size, memory: Option<[usize; 2]>) -> String {
    let offset = sold_offset(glass, memory).filter(|offset| *offset != [0, 0]);
    let offset = offset.map_or(String::new(), |at| format!(" and panel.dbi.offset = {at:?}"));
    format!("width = {}, height = {}{offset}", glass.width, glass.height)
}
