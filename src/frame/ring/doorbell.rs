//! A FIFO beside the ring, through which a producer wakes the service.
//!
//! Having it open is the promise to ring. A read tells whether anyone has, so a producer that dies
//! takes its promise with it, and one that knows of no doorbell never makes it.

use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use nix::sys::stat::Mode;

#[derive(Debug)]
pub struct Doorbell(File);

impl Doorbell {
    /// The service's end. A FIFO that is there is kept, so that its producer carries on.
    pub fn listen(ring: &Path) -> io::Result<Self> {
        let path = ring.with_extension("bell");
        if !fs::symlink_metadata(&path).is_ok_and(|found| found.file_type().is_fifo()) {
            let _ = fs::remove_file(&path);
            nix::unistd::mkfifo(&path, Mode::S_IRUSR | Mode::S_IWUSR)?;
        }
        let doorbell = Self::open(&path, false)?;
        doorbell.0.set_permissions(Permissions::from_mode(0o660))?;
        Ok(doorbell)
    }

    /// A producer's end. It is open for reading too, so that it outlives a restart of the service.
    pub fn reach(ring: &Path) -> io::Result<Self> {
        Self::open(&ring.with_extension("bell"), true)
    }

    fn open(path: &Path, write: bool) -> io::Result<Self> {
        let flags = libc::O_NONBLOCK | libc::O_NOFOLLOW;
        File::options().read(true).write(write).custom_flags(flags).open(path).map(Self)
    }

    /// A full FIFO has been rung already.
    pub fn ring(&self) {
        let _ = (&self.0).write(&[1]);
    }

    /// Takes the rings that have come. True if it is quiet and a producer has it open.
    pub fn will_ring(&self) -> bool {
        // A second read finds it empty, unless a producer floods it.
        let mut reads = (0..2).map(|_| (&self.0).read(&mut [0; 256]));
        reads.any(|read| read.is_err_and(|e| e.kind() == io::ErrorKind::WouldBlock))
    }
}

impl AsFd for Doorbell {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
