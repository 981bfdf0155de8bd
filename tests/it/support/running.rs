//! The real program on a virtual bus.

use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::program::{command, stdout};

pub struct Running(pub Child);

impl Running {
    /// Red on 8x4 pixels, with the sub-frame ring.
    pub fn start(folder: &Path) -> Self {
        let keys = "--set panel.width=8 --set panel.height=4 --set service.export=true";
        Self::with(folder, &format!("--pattern red -p st7789 {keys}"), |_| ())
    }

    /// Returns once it is ready; `feed` may have to give it a first frame for that.
    pub fn with(folder: &Path, arguments: &str, feed: impl FnOnce(&mut Child)) -> Self {
        let systemd = UnixDatagram::bind(folder.join("notify")).unwrap();
        systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let mut command = command(folder, &format!("run --virtual {arguments}"));
        command
            .env("NOTIFY_SOCKET", folder.join("notify"))
            .stdin(Stdio::piped())
            .stderr(Stdio::piped());
        let mut running = Self(command.spawn().unwrap());
        feed(&mut running.0);
        let mut said = [0; 64];
        let len = systemd.recv(&mut said).unwrap();
        assert_eq!(str::from_utf8(&said[..len]).unwrap().trim(), "READY=1");
        running
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.0.id() as i32)
    }

    pub fn signal(&self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
    }

    /// Its exit code and its log.
    pub fn finish(&mut self) -> (Option<i32>, String) {
        let code = self.0.wait().unwrap().code();
        (code, std::io::read_to_string(self.0.stderr.take().unwrap()).unwrap())
    }
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn eventually(mut happened: impl FnMut() -> bool) {
    let limit = std::time::Instant::now() + Duration::from_secs(60);
    while !happened() {
        assert!(std::time::Instant::now() < limit, "it did not happen");
        std::thread::sleep(Duration::from_millis(20));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub fn status(folder: &Path) -> serde_json::Value {
    serde_json::from_str(&stdout(folder, "ctl status --json")).unwrap()
}
