use primux::internals::frame::Size;
use primux::internals::sim::Traffic;
use primux::internals::wire::Damage;

use super::{Wire, show};
use crate::support::profile;

const FRAME_BYTES: usize = 240 * 320 * 2;

/// The bytes and the system calls that it takes to change blocks of (x, y, width, height).
fn cost(blocks: &[[usize; 4]]) -> (usize, usize) {
    let wire = Wire::new();
    let (mut panel, mut buffers) = wire.panel(&profile("st7789", &["panel.dbi.interlace=false"]));
    show(&mut *panel, &buffers[0]);
    for &[x, top, width, height] in blocks {
        (top..top + height)
            .for_each(|y| buffers[0].bytes[(y * 240 + x) * 2..][..width * 2].fill(0xff));
    }
    wire.take();
    show(&mut *panel, &buffers[0]);
    let events = wire.take();
    let bytes = events
        .iter()
        .map(|event| if let Traffic::Spi { bytes, .. } = &event.traffic { bytes.len() } else { 0 });
    (bytes.sum(), events.len())
}

#[test]
fn a_still_picture_sends_nothing() {
    assert_eq!(cost(&[]), (0, 0));
}

#[test]
fn a_moving_pointer_takes_under_two_percent_of_a_frame() {
    for [x, y] in [[13, 102], [26, 124], [60, 100], [220, 100], [220, 290], [10, 0]] {
        let (bytes, _) = cost(&[[10, 100, 16, 24], [x, y, 16, 24]]);
        assert!(bytes * 50 < FRAME_BYTES, "{bytes} bytes to move to {x}, {y}");
    }
}

#[test]
fn a_full_change_takes_its_pixels_and_one_address() {
    assert_eq!(cost(&[[0, 0, 240, 320]]).0, FRAME_BYTES + 11);
    let checker: Vec<_> = (0..240 * 320).step_by(7).map(|i| [i % 240, i / 240, 1, 1]).collect();
    assert!(cost(&checker).0 * 100 <= FRAME_BYTES * 101);
}

#[test]
fn near_changes_share_a_window_because_calls_cost_time() {
    let (one, near, far) = (
        cost(&[[0, 0, 2, 2]]),
        cost(&[[0, 0, 2, 2], [60, 0, 2, 2]]),
        cost(&[[0, 0, 2, 2], [60, 200, 2, 2]]),
    );
    assert_eq!((near.1, far.1), (one.1, one.1 + 12));
    assert_eq!((near.0, far.0), (11 + 62 * 2 * 2, 2 * (11 + 8)));
}

#[test]
fn lines_of_text_on_a_turned_screen_go_one_by_one() {
    let lines: Vec<_> = (0..15).map(|line| [line * 16, 0, 12, [300, 120, 200][line % 3]]).collect();
    assert_eq!(cost(&lines).0, 5 * (300 + 120 + 200) * 12 * 2 + 15 * 11);
}

#[test]
fn the_rectangles_cover_every_change() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let (size, depth) =
            (Size::new(random.usize(1..200), random.usize(1..60)), random.usize(2..4));
        let old = vec![0; size.area() * depth];
        let mut new = old.clone();
        for _ in 0..random.usize(..200) {
            new[random.usize(..old.len())] = 1;
        }
        let mut damage = Damage::new(size, depth, random.usize(..30).pow(2));
        let mut shown = old.clone();
        for rect in damage.between(Some(&old), &new) {
            for y in rect.top..rect.bottom {
                let span =
                    (y * size.width + rect.left) * depth..(y * size.width + rect.right) * depth;
                shown[span.clone()].copy_from_slice(&new[span]);
            }
        }
        assert!(shown == new);
    }
}
