//! `primux wayland`, between a compositor and the service's end of the ring.

mod mock;
mod sway;
mod touch;

use std::fs;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::Signal;
use primux::internals::frame::{PictureBuf, Size};
use primux::internals::source::{self, Context, Kind, Scale, Settings, Source, Target, Update};
use tempfile::TempDir;

use self::mock::Mock;
use crate::source::target;
use crate::support::noise;
use crate::support::program::{command, refusal};
use crate::support::running::{Running, eventually};

/// The client, and the ring as the service reads it.
struct Desk {
    client: Running,
    ring: Box<dyn Source>,
    folder: TempDir,
}

fn open_ring(folder: &Path, scale: Scale, target: Target) -> Box<dyn Source> {
    let settings = Settings { kind: Kind::Ring, scale, ..Settings::default() };
    let mut ring =
        source::open(&settings, target, &Context { broker: None, run_dir: folder.into() }).unwrap();
    ring.next(Duration::ZERO).unwrap();
    ring
}

impl Desk {
    fn new(width: usize, height: usize, flags: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let ring = open_ring(folder.path(), Scale::Fit, target(width, height));
        let mut client = command(folder.path(), &format!("wayland {flags}"));
        client.env("XDG_RUNTIME_DIR", folder.path()).env_remove("WAYLAND_DISPLAY");
        client.stdin(Stdio::null()).stderr(fs::File::create(folder.path().join("log")).unwrap());
        Self { client: Running(client.spawn().unwrap()), ring, folder }
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    /// Waits for the picture whose pixel at (x, y) is `wanted`, and gives the rows that it changed.
    #[track_caller]
    fn shows(&mut self, wanted: impl Fn(usize, usize) -> u32) -> Update {
        let mut update = Update::Unchanged;
        eventually(|| {
            update = self.ring.next(Duration::ZERO).unwrap();
            let picture = self.ring.picture();
            (0..picture.size.height).all(|y| {
                (picture.row(y).iter().enumerate())
                    .all(|(x, pixel)| pixel & 0xff_ffff == wanted(x, y))
            })
        });
        update
    }
}

fn at(picture: &PictureBuf) -> impl Fn(usize, usize) -> u32 {
    |x, y| picture.view().row(y)[x]
}

/// Each pixel as four.
fn doubled(picture: &PictureBuf) -> PictureBuf {
    let size = Size::new(picture.size.width * 2, picture.size.height * 2);
    PictureBuf {
        pixels: (0..size.area())
            .map(|i| at(picture)(i % size.width / 2, i / size.width / 2))
            .collect(),
        size,
        ..*picture
    }
}

#[test]
fn the_compositor_draws_straight_into_the_ring_and_only_its_damage_is_passed_on() {
    let mut desk = Desk::new(40, 30, "");
    let mut picture = noise(Size::new(40, 30), 1);
    let mock = Mock::start(desk.folder.path(), &picture);
    desk.shows(at(&picture));
    assert!(
        desk.log().contains("ext-image-copy-capture, straight into the ring"),
        "{}",
        desk.log()
    );
    for top in [7, 20, 0, 11] {
        picture.pixels[top * 40..][..2 * 40].fill(top as u32);
        mock.draw(&picture, top..top + 2);
        assert_eq!(desk.shows(at(&picture)), Update::Changed(top..top + 2));
    }
    // The client waits on its sixth frame, and the service on the doorbell.
    eventually(|| mock.screen().captures == 6);
    let due = desk.ring.due(Duration::ZERO);
    assert!(due.at == Duration::MAX && due.or_readable.is_some());
    let screen = mock.screen();
    assert!(
        screen.paints_pointer
            && screen.pools == [desk.folder.path().join("frames").canonicalize().unwrap()]
    );
}

#[test]
fn capture_outlives_a_mode_change_a_lost_output_a_restart_and_a_new_ring() {
    let mut desk = Desk::new(40, 30, "--no-pointer");
    let pictures = [1, 2, 3].map(|seed| noise(Size::new(40, 30), seed));
    let mock = Mock::start(desk.folder.path(), &pictures[0]);
    desk.shows(at(&pictures[0]));
    assert!(!mock.screen().paints_pointer);

    mock.draw(&doubled(&pictures[1]), 0..60);
    desk.shows(at(&pictures[1]));
    let mut changed = pictures[1].clone();
    changed.pixels[13 * 40 + 5] ^= 0xff;
    mock.draw(&doubled(&changed), 26..28);
    assert_eq!(desk.shows(at(&changed)), Update::Changed(13..14));

    mock.screen().is_plugged = false;
    desk.shows(|_, _| 0);
    mock.screen().is_plugged = true;
    desk.shows(at(&changed));

    drop(mock);
    desk.shows(|_, _| 0);
    let _mock = Mock::start(desk.folder.path(), &pictures[2]);
    desk.shows(at(&pictures[2]));

    // `pair` takes two samples across each pixel, and the service would have the sides cut off.
    desk.ring = open_ring(desk.folder.path(), Scale::Fill, Target { columns: 2, ..target(20, 30) });
    desk.shows(|x, y| at(&pictures[2])(10 + x / 2, y));
}

#[test]
fn a_frame_that_says_it_is_turned_is_put_upright() {
    let mut desk = Desk::new(30, 40, "");
    let buffer = noise(Size::new(40, 30), 1);
    let mock = Mock::start(desk.folder.path(), &buffer);
    mock.screen().is_turned = true;
    mock.draw(&buffer, 0..30);
    // Turned anticlockwise, the picture's top row is the buffer's left column, from the bottom up.
    desk.shows(|x, y| at(&buffer)(y, 29 - x));
}

#[test]
fn a_signal_leaves_the_panel_black() {
    for signal in [Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP] {
        let mut desk = Desk::new(40, 30, "");
        let picture = noise(Size::new(40, 30), 1);
        let mock = Mock::start(desk.folder.path(), &picture);
        desk.shows(at(&picture));
        // Holding its screen hangs the compositor.
        let hung = (signal == Signal::SIGTERM).then(|| mock.screen());
        desk.client.signal(signal);
        let status = desk.client.0.wait();
        drop(hung);
        assert_eq!(status.unwrap().code(), Some(0), "{signal}");
        desk.shows(|_, _| 0);
    }
}

#[test]
fn setup_for_an_instance_enables_that_instances_unit_and_leaves_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let setup = |line: &str| {
        let mut setup = command(folder.path(), line);
        let output = setup.env("XDG_CONFIG_HOME", folder.path()).env_remove("SUDO_USER").output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    let said = setup("--instance left wayland --setup extra");
    assert!(said.contains("mapToOutput=\"HEADLESS-1\""), "{said}");
    setup("--instance right wayland --setup off");
    let wants = folder.path().join("systemd/user/default.target.wants");
    let environment = folder.path().join("labwc/environment.d/primux@left.env");
    assert_eq!(
        fs::read_link(wants.join("primux-wayland@left.service")).unwrap(),
        Path::new("/usr/lib/systemd/user/primux-wayland@.service")
    );
    assert!(wants.read_dir().unwrap().count() == 1 && environment.exists());
    setup("--instance left wayland --setup off");
    assert!(wants.read_dir().unwrap().count() == 0 && !environment.exists());
}

#[test]
fn a_compositor_with_neither_protocol_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    let _ring = open_ring(folder.path(), Scale::Fit, target(4, 4));
    let _mock = Mock::without_capture(folder.path());
    let mut client = command(folder.path(), "wayland");
    let output = client
        .env("XDG_RUNTIME_DIR", folder.path())
        .env_remove("WAYLAND_DISPLAY")
        .output()
        .unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(2)
            && said.contains("neither ext-image-copy-capture nor wlr-screencopy"),
        "{said}"
    );
}

#[test]
fn setup_writes_the_environment_enables_the_unit_and_undoes_both() {
    let folder = tempfile::tempdir().unwrap();
    let environment = folder.path().join("labwc/environment.d/primux.env");
    let link = folder.path().join("systemd/user/default.target.wants/primux-wayland.service");
    for (wanted, backends) in [
        ("only", Some("headless,libinput")),
        ("extra", Some("drm,headless,libinput")),
        ("mirror", None),
        ("off", None),
        ("off", None),
    ] {
        let mut setup = command(folder.path(), &format!("wayland --setup {wanted}"));
        assert!(
            setup
                .env("XDG_CONFIG_HOME", folder.path())
                .env_remove("SUDO_USER")
                .output()
                .unwrap()
                .status
                .success()
        );
        let written = fs::read_to_string(&environment).ok();
        assert_eq!(
            written.as_ref().and_then(|text| text.lines().last()?.strip_prefix("WLR_BACKENDS=")),
            backends
        );
        assert_eq!(link.is_symlink(), wanted != "off");
    }
    assert!(refusal(folder.path(), "wayland --setup both", 2).contains("extra"));
}
