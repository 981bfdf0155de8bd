//! wlr-screencopy on a real wlroots compositor, against what `grim` reads.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use primux::internals::frame::{PictureBuf, Size};
use primux::internals::source::{self, Update};

use super::Desk;
use crate::support::noise;
use crate::support::running::{Running, eventually};

/// sway refuses to run as root.
const NOBODY: u32 = 65_534;

struct Sway(Running, PathBuf);

impl Sway {
    fn start(folder: &Path) -> Self {
        fs::set_permissions(folder, Permissions::from_mode(0o777)).unwrap();
        let wallpaper = noise(Size::new(160, 160), 1)
            .pixels
            .iter()
            .flat_map(|pixel| pixel.to_be_bytes().into_iter().skip(1))
            .collect();
        image::RgbImage::from_raw(160, 160, wallpaper)
            .unwrap()
            .save(folder.join("wallpaper.png"))
            .unwrap();
        let config =
            format!("xwayland disable\noutput * bg {}/wallpaper.png tile\n", folder.display());
        fs::write(folder.join("config"), config).unwrap();
        let mut sway = Command::new("sway");
        sway.arg("-c")
            .arg(folder.join("config"))
            .stderr(Stdio::null())
            .env("XDG_RUNTIME_DIR", folder)
            .env("SWAYSOCK", folder.join("ipc"));
        sway.envs([
            ("WLR_BACKENDS", "headless"),
            ("WLR_RENDERER", "pixman"),
            ("WLR_LIBINPUT_NO_DEVICES", "1"),
        ]);
        if nix::unistd::geteuid().is_root() {
            sway.uid(NOBODY).gid(NOBODY);
        }
        let _ = fs::remove_file(folder.join("ipc"));
        let sway = Self(Running(sway.spawn().unwrap()), folder.into());
        eventually(|| sway.tries("nop"));
        sway
    }

    fn tries(&self, order: &str) -> bool {
        Command::new("swaymsg")
            .arg("-s")
            .arg(self.1.join("ipc"))
            .arg(order)
            .output()
            .unwrap()
            .status
            .success()
    }

    fn grim(&self) -> PictureBuf {
        let file = self.1.join("grim.png");
        let mut grim = Command::new("grim");
        grim.arg("-c")
            .arg(&file)
            .env("XDG_RUNTIME_DIR", &self.1)
            .env("WAYLAND_DISPLAY", "wayland-1");
        assert!(grim.status().unwrap().success());
        source::load(&file, "srgb").unwrap()
    }

    /// Waits until the ring holds what grim reads, once that is the wallpaper at the ring's size.
    #[track_caller]
    fn agrees_with(&self, desk: &mut Desk) {
        eventually(|| {
            let read = self.grim();
            desk.ring.next(Duration::ZERO).unwrap();
            let shown = desk.ring.picture();
            let same = shown.pixels.iter().zip(&read.pixels).all(|(a, b)| (a ^ b) & 0xff_ffff == 0);
            read.size == shown.size && same && read.pixels[0] != read.pixels[1]
        });
    }
}

#[test]
#[ignore = "needs sway and grim"]
fn a_real_desktop_arrives_as_grim_reads_it() {
    let mut desk = Desk::new(192, 128, "");
    let sway = Sway::start(desk.folder.path());
    sway.agrees_with(&mut desk);
    assert!(
        desk.log().contains("192x128 by wlr-screencopy, straight into the ring"),
        "{}",
        desk.log()
    );
    // Still, it sends nothing.
    eventually(|| {
        std::thread::sleep(Duration::from_millis(500));
        desk.ring.due(Duration::ZERO).at == Duration::MAX
            || desk.ring.next(Duration::ZERO) == Ok(Update::Ended)
    });
    for (transform, mode) in
        [("90", "128x192"), ("180", "192x128"), ("flipped", "192x128"), ("flipped-270", "128x192")]
    {
        assert!(sway.tries(&format!("output * mode {mode} transform {transform}")));
        sway.agrees_with(&mut desk);
    }
    sway.0.signal(nix::sys::signal::Signal::SIGTERM);
    desk.shows(|_, _| 0);
    drop(sway);
    Sway::start(desk.folder.path()).agrees_with(&mut desk);
}
