use super::{Wire, show};
use crate::support::profile;

#[test]
fn a_row_is_clocked_in_and_then_latched_behind_closed_gates() {
    let keys = ["panel.width=1", "panel.height=2", "panel.cells=rgb", "panel.zigzag.shift=driver"];
    let wire = Wire::new();
    let (mut panel, mut buffers) = wire.panel(&profile("zigzag", &keys));
    buffers[0].bytes.copy_from_slice(&[1, 2, 3, 4, 5, 6]);
    show(&mut *panel, &buffers[0]);
    // GSP 5, GSC 6, GOE 12, SSP 13, SOE 24, POL 25, shift 26.
    let latch = ["12=1", "6=1,24=1", "5=0,6=0,12=0,24=0"];
    let expected = [
        &["5=0,6=0,12=1,13=0,24=0,25=0,26=0"][..],
        &["5=1,13=1,25=1,26=0", "13=0", "0.0:010203"],
        &latch,
        &["5=0,13=1,25=1,26=1", "13=0", "0.0:040506"],
        &latch,
        &["12=1", "6=1", "6=0"],
    ];
    assert_eq!(wire.words(), expected.concat());
}
