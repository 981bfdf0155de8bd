//! Idle times, key names and touch. Real devices are tested by `scripts/lab`.

use std::time::Duration;

use evdev::{AbsInfo, AbsoluteAxisCode as Axis, EventType, InputEvent, KeyCode};
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::input::{Action, Idle, Settings, Tracker, View};
use primux::internals::source::{self, Geometry, Scale, Target};

use crate::source::target;

const UNCHANGED: [f64; 6] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0];

#[test]
fn idle_dims_then_blanks_and_wakes() {
    let at = Duration::from_secs;
    let mut idle = Idle::new(&Settings {
        idle_dim_s: 10.0,
        idle_blank_s: 30.0,
        dim_level: 0.5,
        ..Settings::default()
    });
    assert_eq!([0, 9, 10, 29, 30, 99].map(|s| idle.level(at(s))), [1.0, 1.0, 0.5, 0.5, 0.0, 0.0]);
    idle.note_input(at(100));
    assert_eq!([100, 110, 130].map(|s| idle.level(at(s))), [1.0, 0.5, 0.0]);
    assert_eq!(Idle::new(&Settings::default()).level(Duration::MAX), 1.0);
}

#[test]
fn keys_go_by_name_or_number() {
    let check = |name: &str| {
        Settings { keys: [(name.into(), Action::Blank)].into(), ..Settings::default() }.check()
    };
    assert!(
        ["KEY_F1", "key_f1", "f1", "btn_left", "59"].into_iter().all(|name| check(name).is_ok())
    );
    let error = check("key_brightnesup").unwrap_err().to_string();
    assert!(
        error.starts_with("input.keys.key_brightnesup: ") && error.contains("KEY_BRIGHTNESSUP")
    );
    assert!(check("5000").is_err());
}

fn axis(axis: Axis, value: i32) -> InputEvent {
    InputEvent::new(EventType::ABSOLUTE.0, axis.0, value)
}

fn touching(down: bool) -> InputEvent {
    InputEvent::new(EventType::KEY.0, KeyCode::BTN_TOUCH.0, down.into())
}

fn tracker(has_slots: bool, matrix: [f64; 6]) -> Tracker {
    Tracker::new([AbsInfo::new(100, 100, 1100, 0, 0, 0); 2], has_slots, matrix)
}

fn report(tracker: &mut Tracker, view: Option<View>, events: &[InputEvent]) -> Vec<InputEvent> {
    let mut out = Vec::new();
    events
        .iter()
        .chain([&InputEvent::new(0, 0, 0)])
        .for_each(|&event| tracker.feed(event, view, &mut out));
    out
}

/// Touches a point, given in shares of the glass, and returns the shares of the source.
fn tap(view: Option<View>, matrix: [f64; 6], point: [f64; 2]) -> [f64; 2] {
    let [x, y] = point.map(|share| 100 + (share * 1000.0).round() as i32);
    let out = report(
        &mut tracker(false, matrix),
        view,
        &[axis(Axis::ABS_X, x), axis(Axis::ABS_Y, y), touching(true)],
    );
    [Axis::ABS_X, Axis::ABS_Y].map(|axis| {
        f64::from(out.iter().find(|event| event.code() == axis.0).unwrap().value()) / 32767.0
    })
}

/// Each pixel of the source says where it is, so the picture itself tells where a touch belongs.
#[test]
fn a_touch_lands_on_what_is_under_the_finger() {
    let size = Size::new(200, 120);
    let map = PictureBuf::from_fn(size, |x, y| [x as u8, y as u8, 255]);
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let settings = source::Settings {
            rotate: 90 * rng.u16(..4),
            scale: [Scale::Fit, Scale::Fill, Scale::Stretch][rng.usize(..3)],
            crop: rng
                .bool()
                .then(|| [rng.u32(..50), rng.u32(..40), rng.u32(60..150), rng.u32(50..80)]),
            ..source::Settings::default()
        };
        let target =
            Target { columns: rng.usize(1..3), quarter_turns: rng.u8(..4), ..target(60, 80) };
        let mut source = source::still(map.clone(), &settings, target);
        source.next(Duration::ZERO).unwrap();
        let (picture, panel_quarter_turns) = (source.picture(), rng.u8(..4));
        let lit = (0..picture.size.area()).filter(|&i| picture.pixels[i] != 0).collect::<Vec<_>>();
        let (i, Size { width, height }) = (lit[rng.usize(..lit.len())], picture.size);
        let (u, v) =
            (((i % width) as f64 + 0.5) / width as f64, ((i / width) as f64 + 0.5) / height as f64);
        let glass = [[u, v], [1.0 - v, u], [1.0 - u, 1.0 - v], [v, 1.0 - u]]
            [usize::from(panel_quarter_turns)];
        let [x, y] =
            tap(Some(View { geometry: source.geometry(), panel_quarter_turns }), UNCHANGED, glass);
        let [red, green, _] =
            picture.depth.split(picture.pixels[i]).map(|code| f64::from(code) + 0.5);
        assert!((x * 200.0 - red).abs() < 1.0 && (y * 120.0 - green).abs() < 1.0, "{settings:?}");
    }
}

#[test]
fn calibration_comes_first_and_a_black_bar_gives_the_edge() {
    let swap_and_mirror = [0.0, -1.0, 1.0, 1.0, 0.0, 0.0];
    assert_eq!(tap(None, swap_and_mirror, [0.0, 0.0]), [1.0, 0.0]);
    let geometry =
        Geometry::new(Size::new(200, 50), &source::Settings::default(), target(100, 100));
    assert_eq!(
        tap(Some(View { geometry, panel_quarter_turns: 0 }), swap_and_mirror, [0.9, 1.0]),
        [0.0, 1.0]
    );
}

#[test]
fn fingers_keep_their_slots() {
    let mut tracker = tracker(true, UNCHANGED);
    let [slot, id, x, y] = [
        Axis::ABS_MT_SLOT,
        Axis::ABS_MT_TRACKING_ID,
        Axis::ABS_MT_POSITION_X,
        Axis::ABS_MT_POSITION_Y,
    ]
    .map(|code| move |value| axis(code, value));
    let first_at = |x, y| [touching(true), axis(Axis::ABS_X, x), axis(Axis::ABS_Y, y)];
    let mut step = |events: &[InputEvent]| report(&mut tracker, None, events);
    assert_eq!(
        step(&[id(70), x(1100)]),
        [&[slot(0), id(0), x(32767), y(0)][..], &first_at(32767, 0)].concat()
    );
    assert_eq!(
        step(&[slot(1), id(71), y(1100)]),
        [&[slot(1), id(1), x(0), y(32767)][..], &first_at(32767, 0)].concat()
    );
    assert_eq!(step(&[slot(0), id(-1)]), [&[slot(0), id(-1)][..], &first_at(0, 32767)].concat());
    assert_eq!(step(&[slot(99), id(5), x(7), slot(-1), id(6)]), []);
    assert_eq!(step(&[touching(false)]), [slot(1), id(-1), touching(false)]);
}
