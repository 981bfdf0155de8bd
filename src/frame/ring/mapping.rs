//! A shared file mapping that survives the file being cut short.
//!
//! Touching a page past a file's end raises SIGBUS, and a file with a name cannot be sealed against
//! shrinking. So a handler lays private zero pages over the mapping and lets the access go on. The
//! owner finds its header gone at the next frame, and maps the file afresh.

use std::ffi::{c_int, c_void};
use std::fs::{self, File, Permissions};
use std::io;
use std::num::NonZero;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::{mem, ptr, slice};

use memmap2::{MmapOptions, MmapRaw};
use nix::fcntl::{FallocateFlags, fallocate};
use nix::sys::mman::{MapFlags, ProtFlags, mmap, mmap_anonymous};
use tempfile::TempPath;

use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct Mapping {
    path: PathBuf,
    /// A new file's name until it is published.
    unpublished: Option<TempPath>,
    file: File,
    header: Vec<u8>,
    map: MmapRaw,
    guard: &'static Guard,
}

impl Mapping {
    /// Maps a file of `len` bytes that starts with `header`. If such a file of ours is at `path`, it
    /// is kept, so that programs that have it mapped carry on; anything else there stays until
    /// [`Self::publish`] replaces it.
    pub fn create(path: &Path, mode: u32, header: Vec<u8>, len: usize) -> Result<Self> {
        let create = || {
            let (file, unpublished) = match reuse(path, &header, len) {
                Some(file) => (file, None),
                None => {
                    let fresh = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
                    prepare(fresh.as_file(), &header, len)?;
                    fresh.as_file().set_permissions(Permissions::from_mode(mode))?;
                    let (file, name) = fresh.into_parts();
                    (file, Some(name))
                }
            };
            let map = MmapOptions::new().len(len).map_raw(&file)?;
            let guard = Guard::claim(&map)?;
            io::Result::Ok(Self { path: path.into(), unpublished, file, header, map, guard })
        };
        create().map_err(|error| {
            Error::failure(format!("cannot create the ring: {error}"))
                .caused_by(error)
                .about(path.display())
        })
    }

    /// Maps the ring that another process has made in `file`.
    pub fn join(path: &Path, file: File) -> io::Result<Self> {
        let map = MmapOptions::new().map_raw(&file)?;
        let guard = Guard::claim(&map)?;
        Ok(Self { path: path.into(), unpublished: None, file, header: Vec::new(), map, guard })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn size(&self) -> usize {
        self.map.len()
    }

    pub fn publish(&mut self) -> Result<()> {
        let Some(Err(failed)) = self.unpublished.take().map(|name| name.persist(&self.path)) else {
            return Ok(());
        };
        self.unpublished = Some(failed.path);
        let error = Error::failure(format!("cannot create the ring: {}", failed.error));
        Err(error.caused_by(failed.error).about(self.path.display()))
    }

    /// Puts the file right if another program has damaged it, and returns whether one had.
    pub fn mend(&mut self) -> Result<bool> {
        // Any program may write here at any time, so it is read in atomic words.
        let expected = self.header.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word));
        let header_intact =
            (0..).step_by(4).zip(expected).all(|(at, word)| self.word(at).load(SeqCst) == word);
        if header_intact && !self.guard.tripped.load(SeqCst) {
            return Ok(false);
        }
        let (start, len) = (NonZero::new(self.map.as_ptr() as usize), self.map.len());
        let remap = || {
            prepare(&self.file, &self.header, len)?;
            self.guard.tripped.store(false, SeqCst);
            let flags = MapFlags::MAP_SHARED | MapFlags::MAP_FIXED;
            let len = NonZero::new(len).ok_or(io::ErrorKind::InvalidInput)?;
            // SAFETY: this replaces our own mapping, to which `&mut self` rules out any reference.
            unsafe { mmap(start, len, READ_WRITE, flags, &self.file, 0) }?;
            io::Result::Ok(true)
        };
        remap().map_err(|error| {
            Error::failure(format!("cannot repair the ring: {error}"))
                .caused_by(error)
                .about(self.path.display())
        })
    }

    pub fn word(&self, offset: usize) -> &AtomicU32 {
        assert!(offset.is_multiple_of(4) && offset + 4 <= self.map.len());
        // SAFETY: aligned, inside the mapping, and only ever used atomically.
        unsafe { AtomicU32::from_ptr(self.map.as_mut_ptr().add(offset).cast()) }
    }

    pub fn bytes(&self, offset: usize, len: usize) -> &[u8] {
        assert!(offset + len <= self.map.len());
        // SAFETY: inside the mapping, which stays readable; and by the protocol nobody writes to
        // the slot that we hold. A program that breaks the protocol makes this a data race, which
        // Rust leaves undefined. We accept that risk (docs/frame-ring.md): the sound way is to copy
        // every frame through atomics.
        unsafe { slice::from_raw_parts(self.map.as_ptr().add(offset), len) }
    }

    pub fn bytes_mut(&mut self, offset: usize, len: usize) -> &mut [u8] {
        assert!(offset + len <= self.map.len());
        // SAFETY: as in `bytes`, and `&mut self` makes this the only reference in this process.
        unsafe { slice::from_raw_parts_mut(self.map.as_mut_ptr().add(offset), len) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        self.guard.len.store(0, SeqCst);
        self.guard.start.store(0, SeqCst);
    }
}

fn reuse(path: &Path, header: &[u8], len: usize) -> Option<File> {
    let flags = libc::O_NOFOLLOW | libc::O_NONBLOCK;
    let file = fs::OpenOptions::new().read(true).write(true).custom_flags(flags).open(path).ok()?;
    let (metadata, mut found) = (file.metadata().ok()?, vec![0; header.len()]);
    file.read_exact_at(&mut found, 0).ok()?;
    let ours = metadata.uid() == nix::unistd::geteuid().as_raw();
    (ours && metadata.len() == len as u64 && found == header).then_some(file)
}

fn prepare(file: &File, header: &[u8], len: usize) -> io::Result<()> {
    file.set_len(len as u64)?;
    // A full file system is an error here, and not a fault in the middle of a frame.
    match fallocate(file.as_raw_fd(), FallocateFlags::empty(), 0, len as _) {
        Ok(()) | Err(nix::Error::EOPNOTSUPP) => file.write_all_at(header, 0),
        Err(error) => Err(error.into()),
    }
}

const READ_WRITE: ProtFlags = ProtFlags::PROT_READ.union(ProtFlags::PROT_WRITE);

/// A range of addresses that the SIGBUS handler looks after. `start` is 0 while it is free.
#[derive(Debug)]
struct Guard {
    start: AtomicUsize,
    len: AtomicUsize,
    tripped: AtomicBool,
}

static GUARDS: [Guard; 64] = [const {
    Guard { start: AtomicUsize::new(0), len: AtomicUsize::new(0), tripped: AtomicBool::new(false) }
}; 64];
static PREVIOUS_HANDLER: OnceLock<libc::sigaction> = OnceLock::new();

impl Guard {
    fn claim(map: &MmapRaw) -> io::Result<&'static Self> {
        // SAFETY: zeroes are a valid `sigaction`, and the handler is async-signal-safe.
        PREVIOUS_HANDLER.get_or_init(|| unsafe {
            let (mut action, mut previous): (libc::sigaction, _) = (mem::zeroed(), mem::zeroed());
            action.sa_sigaction = on_bus_error as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(libc::SIGBUS, &action, &mut previous);
            previous
        });
        let start = map.as_ptr() as usize;
        let free = |guard: &&Self| guard.start.compare_exchange(0, start, SeqCst, SeqCst).is_ok();
        let guard = GUARDS.iter().find(free).ok_or_else(|| io::Error::other("too many rings"))?;
        guard.tripped.store(false, SeqCst);
        guard.len.store(map.len(), SeqCst);
        Ok(guard)
    }
}

extern "C" fn on_bus_error(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: with SA_SIGINFO the kernel passes a valid `siginfo_t`.
    let address = unsafe { (*info).si_addr() } as usize;
    for guard in &GUARDS {
        let (start, len) = (guard.start.load(SeqCst), guard.len.load(SeqCst));
        if let Some(len) = NonZero::new(len).filter(|_| (start..start + len).contains(&address)) {
            guard.tripped.store(true, SeqCst);
            let flags = MapFlags::MAP_PRIVATE | MapFlags::MAP_FIXED;
            // SAFETY: the range is a ring's mapping, which stays mapped and only changes content.
            if unsafe { mmap_anonymous(NonZero::new(start), len, READ_WRITE, flags) }.is_ok() {
                return;
            }
        }
    }
    // Not ours: the access faults again, and meets the handler that was there before.
    if let Some(previous) = PREVIOUS_HANDLER.get() {
        // SAFETY: `previous` came from `sigaction`.
        unsafe { libc::sigaction(libc::SIGBUS, previous, ptr::null_mut()) };
    }
}
