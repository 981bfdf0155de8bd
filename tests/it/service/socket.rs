use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use nix::sys::signal::Signal;
use primux::internals::service::{Request, request};

use crate::support::program::{refusal, stdout};
use crate::support::running::{Running, eventually, status};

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
    for change in ["50%", "+10%", "-0.2"] {
        stdout(folder, &format!("ctl brightness {change}"));
    }
    assert_eq!(stdout(folder, "ctl brightness"), "0.4\n");
    assert!(refusal(folder, "ctl brightness 40", 2).contains("percentage"));
    assert!(refusal(folder, "ctl method boost", 2).contains("color.method"));
    stdout(folder, "blank");
    assert_eq!(status(folder)["state"], "blanked");
    stdout(folder, "ctl unblank");
    stdout(folder, "ctl reload");
    assert!(stdout(folder, "ctl status").contains("running"));

    running.signal(Signal::SIGTERM);
    assert!(running.0.wait().unwrap().success());
    assert_eq!(std::fs::read_to_string(folder.join("brightness")).unwrap(), "0.4\n");
    assert!(!folder.join("control").exists());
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
    let padded = |len: usize| format!("{:1$}\n", "{\"command\":\"status\"}", len - 1);
    assert!(reply(send(padded(4096).as_bytes())).contains("\"ok\":true"));
    assert!(reply(send(padded(4097).as_bytes())).contains("4096 bytes"));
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
fn a_seventeenth_client_is_turned_away_with_a_failure_that_is_worth_retrying() {
    let folder = tempfile::tempdir().unwrap();
    let (path, _running) = (folder.path().join("control"), Running::start(folder.path()));
    // On a busy machine the first ones may run out of time before the last has come.
    eventually(|| {
        let silent = [(); 16].map(|()| UnixStream::connect(&path).unwrap());
        let Err(refused) = request(&path, &Request::Status) else { return false };
        assert!(!refused.is_bad_input() && refused.to_string().contains("too many"), "{refused}");
        silent.iter().all(|mut client| {
            client.set_nonblocking(true).unwrap();
            client.read(&mut [0]).is_err()
        })
    });
    eventually(|| request(&path, &Request::Status).is_ok());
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
