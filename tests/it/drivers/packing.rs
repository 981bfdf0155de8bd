use primux::internals::wire::Packer;

use super::hex;
use crate::support::profile;

/// Each buffer's rows, in hex, for rows of the core's cells.
fn pack(name: &str, keys: &[&str], rows: &[&[u8]]) -> Vec<Vec<String>> {
    let cells = profile(name, keys).panel.cells.len();
    let size =
        [format!("panel.width={}", rows[0].len() / cells), format!("panel.height={}", rows.len())];
    let wire = profile(name, &[&[&size[0], &size[1], "panel.dither=false"], keys].concat())
        .panel_config()
        .unwrap()
        .wire;
    let (stride, mut packer) = (wire.row_bytes(), Packer::new(wire));
    let mut buffers = vec![vec![0xee; stride * wire.link().height]; wire.phases()];
    for (y, row) in rows.iter().enumerate() {
        let mut out: Vec<_> = buffers.iter_mut().map(Vec::as_mut_slice).collect();
        packer.pack(y, row, &mut out, y * stride * wire.layout.rows(), stride);
    }
    buffers.iter().map(|buffer| buffer.chunks(stride).map(hex).collect()).collect()
}

#[test]
fn cells_go_three_to_a_link_pixel() {
    assert_eq!(
        pack("st7789", &[], &[&[255, 0, 0, 0, 255, 0, 0, 0, 255, 132, 130, 132]])[0],
        ["f80007e0001f8410"]
    );
    assert_eq!(pack("rgbw-5-spi", &[], &[&[255, 130, 4, 0]])[0], ["fc8004000000"]);
    assert_eq!(pack("rgbw", &[], &[&[1, 2, 3, 4, 5, 6, 7, 8]])[0], ["030201000605040000080700"]);
    assert_eq!(pack("rgbw", &["panel.cells=wbgr"], &[&[1, 2, 3, 4]])[0], ["0203040000000100"]);
    assert_eq!(pack("fsc-rgb", &[], &[&[1, 2, 3, 4]])[0], ["0302010000000400"]);
    assert_eq!(pack("rgbw", &["panel.layout=quad"], &[&[1, 2, 3, 4]])[0], ["00020100", "00040300"]);
}

#[test]
fn a_right_hand_row_spills_into_an_extra_word() {
    let rows: [&[u8]; 3] = [&[1, 2, 3, 4, 5, 6]; 3];
    let zigzag =
        |keys: &[&str]| pack("zigzag", &[&["panel.cells=rgb"], keys].concat(), &rows).remove(0);
    let (left, right) = ("010203040506000000", "000102030405060000");
    assert_eq!(zigzag(&[]), [left, right, left]);
    assert_eq!(
        zigzag(&["panel.zigzag.period=2", "panel.zigzag.first=right"]),
        [right, right, left]
    );
    assert_eq!(zigzag(&["panel.zigzag.buses=6"])[1], "000102030405060000000000");
    assert_eq!(zigzag(&["panel.zigzag.shift=driver"]), ["010203040506"; 3]);
}

#[test]
fn control_signals_ride_in_the_low_bits_of_the_dpi_word() {
    let phases =
        pack("zigzag-dpi", &["panel.cells=w", "timing.subframes=[['red']]"], &[&[255, 130]]);
    // Little-endian B, G, R, X. GSP and GSC are in red, GOE and SSP in green, SOE and POL in blue.
    let first = ["00020100", "0080fd00", "00010100", "01010300", "00010100"].concat();
    let last = ["00020000", "00000000", "00010000", "01010200", "00010000"].concat();
    assert_eq!(phases[0], [first, last]);
    assert_eq!(phases[1][0], ["02020100", "0280fd00", "02010100", "03010300", "02010100"].concat());
}

#[test]
fn dither_keeps_every_level_on_average_and_stays_within_a_step() {
    for code in 0..=255u8 {
        let row = [code; 12];
        let rows = &pack("ili9488", &["panel.dither=true"], &[&row[..]; 4])[0];
        let levels: Vec<f64> = (rows.concat().as_bytes().chunks(2))
            .map(|byte| {
                f64::from(u8::from_str_radix(str::from_utf8(byte).unwrap(), 16).unwrap() >> 2)
            })
            .collect();
        let wanted = f64::from(code) * 63.0 / 255.0;
        assert!(levels.iter().all(|level| (level - wanted).abs() < 1.0), "{code}");
        assert!((levels.iter().sum::<f64>() / 48.0 - wanted).abs() < 0.04, "{code}");
    }
}

#[test]
fn dither_rounds_w_against_its_own_pixel_on_either_side_of_a_zigzag() {
    // Code 2 is half way between the first two levels, so half of the cells round up.
    let keys = ["panel.dither=true", "panel.format=rgb666", "panel.cells=rwgb"];
    for (y, row) in pack("zigzag", &keys, &[&[2; 16][..]; 4])[0].iter().enumerate() {
        for pixel in row.as_bytes()[2 * (y % 2)..][..32].chunks(8) {
            assert!(pixel == b"04000404" || pixel == b"00040000", "row {y}: {row}");
        }
    }
}

#[test]
fn a_span_is_written_unless_it_stays_black() {
    const UNWRITTEN: u8 = 0xee;
    // The widest has more cache lines than there are spans.
    for width in [7, 800, 4095] {
        let keys =
            [&format!("panel.width={width}"), "panel.height=2", "panel.scanout.max_clock_mhz=600"];
        let wire = profile("rgbw", &keys).panel_config().unwrap().wire;
        let (stride, mut packer) = (wire.row_bytes(), Packer::new(wire));
        let (mut row, mut black, mut random) =
            (vec![UNWRITTEN; stride], 0, fastrand::Rng::with_seed(1));
        let mut cells = vec![0; 4 * width];
        for round in 0..60 {
            cells.fill(0);
            (0..round % 4).for_each(|_| cells[random.usize(..4 * width)] = random.u8(1..));
            cells[4 * width - 1] |= u8::from(round % 7 == 3);
            black = packer.repack(0, &cells, &mut [&mut row], 0, stride, black);
            let cell = |i: usize| cells.get(i).copied().unwrap_or(0);
            let pixel = |x: usize| [cell(3 * x + 2), cell(3 * x + 1), cell(3 * x), 0];
            assert!(row == (0..stride / 4).flat_map(pixel).collect::<Vec<_>>(), "{width}, {round}");
        }
        cells.fill(0);
        black = packer.repack(0, &cells, &mut [&mut row], 0, stride, black);
        row.fill(UNWRITTEN);
        cells[0] = 1;
        packer.repack(0, &cells, &mut [&mut row], 0, stride, black);
        let written = row.iter().filter(|&&byte| byte != UNWRITTEN).count();
        assert!(row[2] == 1 && written <= (stride / 16).max(256), "{width}: {written}");
    }
}
