//! The glass that is sold on each size of controller. It is all portrait to the controller, though
//! the shops give most of it as landscape.

use crate::frame::Size;

/// Memory, glass, and the glass's offset in it.
const GLASS: [([usize; 2], [usize; 2], [usize; 2]); 10] = [
    ([240, 320], [240, 320], [0, 0]),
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

fn offset_of(glass: Size, memory: [usize; 2]) -> Option<[usize; 2]> {
    let wanted = (memory, [glass.width, glass.height]);
    GLASS.iter().find(|(memory, glass, _)| (*memory, *glass) == wanted).map(|(.., offset)| *offset)
}

/// Whether glass of this size is sold on a controller with `memory`.
pub fn is_sold_portrait(glass: Size, memory: Option<[usize; 2]>) -> bool {
    memory.is_some_and(|memory| offset_of(glass, memory).is_some())
}

/// A clause that gives the offset, unless that is none.
pub fn usual_offset(glass: Size, memory: [usize; 2]) -> String {
    let offset = offset_of(glass, memory).filter(|offset| *offset != [0, 0]);
    offset.map_or(String::new(), |offset| format!(" and panel.dbi.offset = {offset:?}"))
}
