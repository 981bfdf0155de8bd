//! Patches for ArgyllCMS's `dispread`, which knows a patch only as red, green and blue.
//!
//! On an ordinary screen those are the cells' codes. Any other rig has patches that they cannot
//! describe, so there a patch is its number: red counts, and green and blue are a mark.

use super::table::{Row, Table};
use super::{Patch, Patches, Readings};
use crate::color::Space;

const MARK: [u8; 2] = [1, 2];

fn is_ordinary(patches: &Patches) -> bool {
    patches.cells.name() == "rgb" && patches.emitters.len() == 1
}

/// `dispread` scales its readings to a white patch, so there is one in each list.
fn colours(patches: &Patches) -> Vec<[u8; 3]> {
    if !is_ordinary(patches) {
        let numbers = (1..=patches.response().start as u8).map(|number| [number, MARK[0], MARK[1]]);
        return numbers.chain([[255; 3]]).collect();
    }
    let ramps = [4, 2, 1, 7].into_iter().flat_map(|bits| {
        [16, 32, 64, 96, 128, 160, 192, 224, 255]
            .map(|code| [4, 2, 1].map(|bit| if bits & bit == 0 { 0 } else { code }))
    });
    let mixed = (0..27).map(|i| [i / 9, i / 3 % 3, i % 3].map(|step| [48, 144, 240][step]));
    [[0; 3]].into_iter().chain(ramps).chain(mixed).collect()
}

/// The rig's patches as a .ti1 file.
pub fn ti1(patches: &Patches) -> String {
    let row = |(i, rgb): (usize, &[u8; 3])| {
        // The colour to expect is only for the instrument's exposure.
        let [x, y, z] = Space::Srgb
            .rgb_to_xyz(rgb.map(|code| 100.0 * Space::Srgb.linear(f64::from(code) / 255.0)));
        let [r, g, b] = rgb.map(|code| f64::from(code) / 2.55);
        format!("{} {r:.4} {g:.4} {b:.4} {x:.4} {y:.4} {z:.4}\n", i + 1)
    };
    let colours = colours(patches);
    format!(
        "CTI1\n\nDESCRIPTOR \"Argyll Calibration Target chart information 1\"\nORIGINATOR \"primux\"\n\
         COLOR_REP \"RGB\"\n\nNUMBER_OF_FIELDS 7\nBEGIN_DATA_FORMAT\n\
         SAMPLE_ID RGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\nEND_DATA_FORMAT\n\n\
         NUMBER_OF_SETS {}\nBEGIN_DATA\n{}END_DATA",
        colours.len(),
        colours.iter().enumerate().map(row).collect::<String>()
    )
}

fn numbered(patches: &Patches, [number, mark @ ..]: [u8; 3]) -> Option<usize> {
    let index = usize::from(number).checked_sub(1)?;
    (mark == MARK && !is_ordinary(patches) && index < patches.all.len()).then_some(index)
}

/// What to show for a colour of `dispread`'s. It also shows some of its own, such as white.
pub fn patch_for(patches: &Patches, rgb: [u8; 3]) -> Patch {
    numbered(patches, rgb).map(|i| patches.all[i].clone()).unwrap_or_else(|| {
        let code = |cell| "rgb".find(cell).map_or(rgb[0].min(rgb[1]).min(rgb[2]), |i| rgb[i]);
        Patch::flat(
            format!("{rgb:?}"),
            patches.cells.name().chars().map(code).collect(),
            patches.full_light,
        )
    })
}

/// The readings of numbered patches, if that is what `table` holds.
pub(super) fn numbered_readings(table: &Table, patches: &Patches) -> Option<Readings> {
    let index = |row: &Row| {
        let code = |i: usize| Some((row.drives.get(i).copied()?? * 2.55).round() as u8);
        numbered(patches, [code(0)?, code(1)?, code(2)?])
    };
    let (mut readings, mut count) = (Readings::none(patches), 0);
    for (i, row) in table.rows.iter().filter_map(|row| Some((index(row)?, row))) {
        readings.0[i] = row.xyz;
        count += 1;
    }
    (2 * count > table.rows.len()).then_some(readings)
}
