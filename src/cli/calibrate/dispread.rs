//! Lets ArgyllCMS's `dispread` show its patches through primux.
//!
//! `dispread -C COMMAND` runs the command for each patch, with its codes, and reads once that has
//! returned. The patch must outlive the command, so one process holds the rig, and the command only
//! passes the codes to it through a socket.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::process::{Child, Command};
use std::time::Duration;

use crate::service::Signals;
use crate::tools::calibrate::{Lightbox, Patches, argyll};
use crate::{Error, Result, text};

/// For a patch to reach the glass, and the slowest cells to follow.
const SETTLING: Duration = Duration::from_millis(200);
const PATIENCE: Duration = Duration::from_secs(10);
/// Through the environment, no path needs quoting for the shell that `dispread` runs.
const CALLOUT: &str = r#""$PRIMUX" calibrate --send "$PRIMUX_SOCKET""#;

fn failed(what: &str) -> impl Fn(std::io::Error) -> Error {
    move |e| Error::failure(format!("{what}: {e}")).caused_by(e)
}

/// Runs `dispread` with `options` on the rig's patches, and gives the text of its .ti3 file.
pub fn measure(
    lightbox: &mut Lightbox,
    patches: &Patches,
    options: &[String],
    signals: &Signals,
) -> Result<String> {
    let folder = tempfile::tempdir().map_err(failed("cannot make a folder for dispread"))?;
    let (base, socket) = (folder.path().join("patches"), folder.path().join("socket"));
    text::write_atomically(&base.with_extension("ti1"), argyll::ti1(patches) + "\n")?;
    let listener = UnixListener::bind(&socket).and_then(|l| l.set_nonblocking(true).map(|()| l));
    let listener = listener.map_err(failed("cannot listen for dispread"))?;
    let has_display = options.iter().any(|option| option.starts_with("-d"));
    let mut dispread = Command::new("dispread")
        .args((!has_display).then_some("-ddummy"))
        .args(["-C", CALLOUT])
        .args(options)
        .arg(&base)
        .env("PRIMUX", std::env::current_exe().map_err(failed("cannot find primux itself"))?)
        .env("PRIMUX_SOCKET", &socket)
        .spawn()
        .map_err(failed("cannot run dispread (`sudo apt install argyll` installs it)"))?;
    // The instrument is put on the glass before the first patch, and should have something to aim at.
    let served = lightbox.show(&argyll::patch_for(patches, [128; 3]));
    let served = served.and_then(|()| serve(&listener, lightbox, patches, &mut dispread, signals));
    if served.is_err() {
        let _ = dispread.kill().and_then(|()| dispread.wait());
    }
    served.and_then(|()| lightbox.check())?;
    text::read_ascii(&base.with_extension("ti3"))
}

fn serve(
    listener: &UnixListener,
    lightbox: &mut Lightbox,
    patches: &Patches,
    dispread: &mut Child,
    signals: &Signals,
) -> Result<()> {
    while signals.take().is_none() {
        if let Some(status) = dispread.try_wait().map_err(failed("dispread"))? {
            return status.success().then_some(()).ok_or_else(|| {
                Error::failure("dispread failed, as it says above; nothing was written")
            });
        }
        let Ok((mut client, _)) = listener.accept() else {
            std::thread::sleep(Duration::from_millis(10));
            continue;
        };
        let codes: Vec<u8> =
            line_from(&client)?.split_whitespace().map_while(|word| word.parse().ok()).collect();
        let rgb = codes.first_chunk().ok_or_else(|| Error::failure("dispread sent no colour"))?;
        lightbox.check()?;
        lightbox.show(&argyll::patch_for(patches, *rgb))?;
        std::thread::sleep(SETTLING);
        writeln!(client, "shown").map_err(failed("cannot answer dispread"))?;
    }
    Err(Error::failure("stopped; nothing was written"))
}

fn line_from(stream: &UnixStream) -> Result<String> {
    let mut line = String::new();
    let read = stream
        .set_read_timeout(Some(PATIENCE))
        .and_then(|()| BufReader::new(stream).read_line(&mut line));
    read.map(|_| line).map_err(failed("no patch came through"))
}

/// The command's half: passes on `words`, and returns once the patch is up.
pub fn send(socket: &Path, words: &[String]) -> Result<()> {
    let stream = UnixStream::connect(socket)
        .and_then(|mut s| writeln!(s, "{}", words.join(" ")).map(|()| s));
    match line_from(&stream.map_err(failed("`primux calibrate --dispread` is not running"))?)?
        .trim()
    {
        "shown" => Ok(()),
        _ => Err(Error::failure("the patch was not shown")),
    }
}
