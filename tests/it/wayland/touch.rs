//! Where on the desktop a touch lands, once the client has fitted that into the ring.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use primux::internals::frame::{PictureBuf, Size};
use primux::internals::source::Scale;

use super::mock::Mock;
use super::{Desk, open_ring};
use crate::source::target;
use crate::support::running::eventually;

fn lands(desk: &mut Desk, glass: [f64; 2], desktop: [f64; 2]) -> bool {
    desk.ring.next(Duration::ZERO).unwrap();
    let point = desk.ring.geometry().source_point(glass, 0);
    (0..2).all(|i| (point[i] - desktop[i]).abs() < 1e-6)
}

#[test]
fn touch_spans_the_desktop_through_bars_a_cut_and_a_turn() {
    let wide = PictureBuf::from_fn(Size::new(80, 40), |_, _| [255; 3]);
    for (scale, is_turned, glass, desktop) in [
        (Scale::Fit, false, [0.25, 0.375], [0.25, 0.25]),
        (Scale::Fit, false, [0.25, 0.9], [0.25, 1.0]),
        (Scale::Fit, true, [0.375, 0.25], [0.25, 0.25]),
        (Scale::Fill, false, [0.0, 0.25], [0.25, 0.25]),
    ] {
        let mut desk = Desk::new(40, 40, "");
        desk.ring = open_ring(desk.folder.path(), scale, target(40, 40));
        let mock = Mock::start(desk.folder.path(), &wide);
        mock.screen().is_turned = is_turned;
        mock.draw(&wide, 0..40);
        eventually(|| lands(&mut desk, glass, desktop));
    }
}

#[test]
fn the_next_producer_does_not_inherit_the_bars() {
    let mut desk = Desk::new(40, 40, "");
    let wide = PictureBuf::from_fn(Size::new(80, 40), |_, _| [255; 3]);
    let _mock = Mock::start(desk.folder.path(), &wide);
    eventually(|| lands(&mut desk, [0.5, 0.375], [0.5, 0.25]));
    desk.client.0.kill().unwrap();
    desk.client.0.wait().unwrap();

    let frames = desk.folder.path().join("frames");
    let (ring, mut latest) = (File::options().read(true).write(true).open(frames).unwrap(), [0; 4]);
    ring.read_exact_at(&mut latest, 64).unwrap();
    ring.write_all_at(&(u32::from_le_bytes(latest) + 4).to_le_bytes(), 64).unwrap();
    assert!(lands(&mut desk, [0.5, 0.375], [0.5, 0.375]));
}
