//! A stream with one deadline for all its calls, which a trickle of bytes cannot put off.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

pub(super) struct Deadline<'a>(&'a UnixStream, Instant);

impl<'a> Deadline<'a> {
    pub fn new(stream: &'a UnixStream, within: Duration) -> Self {
        Self(stream, Instant::now() + within)
    }

    fn left(&self) -> io::Result<Option<Duration>> {
        let left = self.1.checked_duration_since(Instant::now()).filter(|left| !left.is_zero());
        left.map(Some).ok_or(io::ErrorKind::TimedOut.into())
    }
}

impl Read for Deadline<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.set_read_timeout(self.left()?)?;
        self.0.read(bytes)
    }
}

impl Write for Deadline<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.set_write_timeout(self.left()?)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
