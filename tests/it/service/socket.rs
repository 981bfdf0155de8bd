use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixDatagram, UnixStream};
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use primux::internals::service::Request;

use crate::support::program::{command, refusal, stdout};

/// The real program on a virtual bus.
struct Running(Child);

impl Running {
    fn start(folder: &Path) -> Self {
        let systemd = UnixDatagram::bind(folder.join("notify")).unwrap();
        systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let line = "run --virtual --pattern red -p st7789 --set panel.width=8 --set panel.height=4 --set service.export=true";
        let mut command = command(folder, line);
        let running = Self(
            command
                .env("NOTIFY_SOCKET", folder.join("notify"))
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        let mut said = [0; 64];
        let len = systemd.recv(&mut said).unwrap();
        assert_eq!(str::from_utf8(&said[..len]).unwrap().trim(), "READY=1");
        running
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn status(folder: &Path) -> serde_json::Value {
    serde_json::from_str(&stdout(folder, "ctl status --json")).unwrap()
}

#[test]
fn ctl_steers_the_running_program_and_sigterm_ends_it_cleanly() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, mut running) = (folder.path(), Running::start(folder.path()));
    assert_eq!(folder.join("control").metadata().unwrap().permissions().mode() & 0o777, 0o660);
    assert!(
        std::fs::read(folder.join("subframes"))
            .unwrap()
            .windows(96)
            .any(|cells| cells == [255, 0, 0].repeat(32))
    );
    assert!(refusal(folder, "run --virtual -p st7789", 1).contains("running already"));

    stdout(folder, "ctl snapshot shot.png");
    let [r, g, b] = image::open(folder.join("shot.png")).unwrap().into_rgb8().get_pixel(7, 3).0;
    assert!(r > 200 && g < 80 && b < 30);
    stdout(folder, "ctl brightness 40%");
    assert_eq!(stdout(folder, "ctl brightness"), "0.4\n");
    assert!(refusal(folder, "ctl brightness 40", 2).contains("percentage"));
    assert!(refusal(folder, "ctl method boost", 2).contains("color.method"));
    stdout(folder, "blank");
    assert_eq!(status(folder)["state"], "blanked");
    stdout(folder, "ctl unblank");
    stdout(folder, "ctl reload");
    assert!(stdout(folder, "ctl status").contains("running"));

    kill(Pid::from_raw(running.0.id() as i32), Signal::SIGTERM).unwrap();
    assert!(running.0.wait().unwrap().success());
    assert_eq!(std::fs::read_to_string(folder.join("brightness")).unwrap(), "0.4\n");
    assert!(refusal(folder, "ctl status", 1).contains("is it running?"));
}

#[test]
fn slow_and_rude_clients_get_errors_and_disturb_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, _running) = (folder.path(), Running::start(folder.path()));
    let send = |bytes: &[u8]| {
        let mut client = UnixStream::connect(folder.join("control")).unwrap();
        let _ = client.write_all(bytes);
        client
    };
    let reply = |client: UnixStream| {
        String::from_utf8(std::io::BufReader::new(client).bytes().map_while(Result::ok).collect())
            .unwrap()
    };
    let silent = send(b"{\"comm");
    drop(send(b"{\"command\":\"snapshot\"}\n"));
    assert!(reply(send(b"\xff\x00\n")).contains("\"ok\":false"));
    assert!(reply(send(&[b' '; 10_000])).contains("4096 bytes"));
    assert!(reply(send(b"{\"command\":\"brightness\",\"value\":-3}\n")).contains("out of range"));
    assert!(reply(silent).contains("no whole request"));
    let status = status(folder);
    assert_eq!(
        (&status["state"], &status["errors"], &status["brightness"]),
        (&"running".into(), &0.into(), &1.0.into())
    );
}

#[test]
fn no_damaged_request_panics_and_every_good_one_survives_the_wire() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..2000 {
        let requests = [
            Request::Status,
            Request::Brightness { value: random.f32() },
            Request::Blank { value: random.bool() },
        ];
        let request = random.choice(requests).unwrap();
        let mut line = serde_json::to_vec(&request).unwrap();
        assert_eq!(Request::parse(&line).unwrap(), request);
        let at = random.usize(..line.len());
        line[at] = random.u8(..);
        assert!(Request::parse(&line).err().is_none_or(|error| error.is_bad_input()));
    }
}
