//! The one process that keeps CAP_SYS_ADMIN.
//!
//! Only a holder of that capability gets handles to another program's framebuffer. So the service
//! starts this broker, and gives the capability up before it reads any input. The broker opens
//! nothing and sees no pixel: it is sent an open card and a [`Request`] of a few numbers, and
//! answers with the framebuffer's description and its dma-bufs. It ends with its socket.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bytemuck::{Pod, Zeroable};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::{fstat, major};
use rustix::io::{Errno, retry_on_intr};
use rustix::net::{
    self, RecvAncillaryBuffer, RecvAncillaryMessage, SendAncillaryBuffer, SendAncillaryMessage,
};
use rustix::process::{DumpableBehavior, set_dumpable_behavior};
use rustix::thread::{self, CapabilitySet, CapabilitySets};

use crate::{Error, Result};

const DRM_MAJOR: u64 = 226;
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Request {
    pub framebuffer: u32,
    /// If not 0, the handle of its first buffer is left open.
    pub keep: u32,
    /// A handle that an earlier request left open, to close once this one has its own; or 0.
    pub close: u32,
}

/// A framebuffer's description, as it crosses the socket.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Description {
    pub modifier: u64,
    pub width: u32,
    pub height: u32,
    pub fourcc: u32,
    pub pitches: [u32; 4],
    pub offsets: [u32; 4],
    /// Whether the kernel stated the modifier. If not, the driver alone knows the layout.
    pub has_modifier: u32,
    /// The handle that was left open, or 0.
    pub kept: u32,
    /// That of the request.
    serial: u32,
    errno: i64,
}

/// A dma-buf for each of a format's planes.
pub(super) type Buffers = [Option<OwnedFd>; 4];

/// A line to the broker process.
#[derive(Debug, Clone)]
pub struct Broker {
    /// The socket and the last request's serial number. None if there was no capability to keep.
    link: Option<Arc<Mutex<(OwnedFd, u32)>>>,
}

impl Broker {
    /// Starts the broker and drops CAP_SYS_ADMIN for good. Capabilities belong to threads, so call
    /// it before starting any.
    pub fn spawn() -> Result<Self> {
        let start = || -> io::Result<Self> {
            if !has_capability()? {
                return Ok(Self { link: None });
            }
            let (family, kind) = (net::AddressFamily::UNIX, net::SocketType::SEQPACKET);
            let (ours, theirs) = net::socketpair(family, kind, net::SocketFlags::CLOEXEC, None)?;
            net::sockopt::set_socket_timeout(&ours, net::sockopt::Timeout::Recv, Some(PATIENCE))?;
            net::sockopt::set_socket_timeout(&ours, net::sockopt::Timeout::Send, Some(PATIENCE))?;
            // Its own process group keeps Ctrl-C from ending it before the service has stopped.
            Command::new("/proc/self/exe")
                .arg0("primux")
                .arg("capture-broker")
                .stdin(theirs)
                .stdout(Stdio::null())
                .process_group(0)
                .spawn()?;

            drop_capability()?;
            Ok(Self { link: Some(Arc::new(Mutex::new((ours, 0)))) })
        };
        start().map_err(|error| {
            Error::failure(format!("cannot start the capture broker: {error}")).caused_by(error)
        })
    }

    /// Whether the broker has died. Only a restart of the service brings capture back.
    pub fn is_lost(&self) -> bool {
        self.link.as_ref().and_then(|link| link.try_lock().ok()).is_some_and(|link| {
            poll(&mut [PollFd::new(link.0.as_fd(), PollFlags::empty())], PollTimeout::ZERO) == Ok(1)
        })
    }

    /// As [`export`], done by the broker.
    pub(super) fn export(
        &self,
        card: BorrowedFd,
        request: Request,
    ) -> io::Result<(Description, Buffers)> {
        let Some(link) = &self.link else { return export(card, request) };
        let (socket, serial) = &mut *link.lock().unwrap_or_else(PoisonError::into_inner);
        *serial = serial.wrapping_add(1);
        send(
            socket.as_fd(),
            &[*serial, request.framebuffer, request.keep, request.close],
            &[card],
        )?;
        loop {
            // An answer that came too late for an earlier request is dropped.
            let (reply, buffers) = receive::<Description>(socket.as_fd())?;
            match reply.errno {
                _ if reply.serial != *serial => {}
                0 => return Ok((reply, buffers)),
                errno => return Err(io::Error::from_raw_os_error(errno as i32)),
            }
        }
    }
}

/// Gives up CAP_SYS_ADMIN for good, in a command that the service's unit runs and that captures
/// nothing.
pub fn renounce_capture() -> io::Result<()> {
    if has_capability()? { drop_capability() } else { Ok(()) }
}

fn has_capability() -> io::Result<bool> {
    Ok(thread::capabilities(None)?.permitted.contains(CapabilitySet::SYS_ADMIN))
}

fn drop_capability() -> io::Result<()> {
    // Only root may shrink the bounding set; for anyone, no_new_privs bars the way back.
    thread::remove_capability_from_bounding_set(CapabilitySet::SYS_ADMIN).ok();
    thread::set_no_new_privs(true)?;
    let mut sets = thread::capabilities(None)?;
    for set in [&mut sets.effective, &mut sets.permitted, &mut sets.inheritable] {
        set.remove(CapabilitySet::SYS_ADMIN | CapabilitySet::SYS_PTRACE);
    }
    Ok(thread::set_capabilities(None, sets)?)
}

/// The broker's whole life. Its socket is standard input.
pub fn serve_broker() -> Result<()> {
    let serve = || -> io::Result<()> {
        let kept = thread::capabilities(None)?.permitted & CapabilitySet::SYS_ADMIN;
        let sets = CapabilitySets {
            effective: kept,
            permitted: kept,
            inheritable: CapabilitySet::empty(),
        };
        thread::set_capabilities(None, sets)?;
        thread::set_no_new_privs(true)?;
        set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
        thread::set_name(c"primux-broker")?;
        let socket = io::stdin();
        loop {
            let ([serial, framebuffer, keep, close], [card, ..]) =
                receive::<[u32; 4]>(socket.as_fd())?;
            let card = card.filter(is_drm_device).ok_or(io::Error::from(Errno::NOTTY));
            let (reply, buffers) = card
                .and_then(|card| export(card.as_fd(), Request { framebuffer, keep, close }))
                .unwrap_or_else(|error| {
                    let errno = error.raw_os_error().unwrap_or(Errno::IO.raw_os_error()).into();
                    (Description { errno, ..Description::zeroed() }, Buffers::default())
                });
            let buffers: Vec<_> = buffers.iter().flatten().map(AsFd::as_fd).collect();
            send(socket.as_fd(), &Description { serial, ..reply }, &buffers)?;
        }
    };
    match serve() {
        Err(error)
            if !matches!(
                error.kind(),
                io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset
            ) =>
        {
            Err(Error::failure(format!("capture broker: {error}; only `primux run` starts it")))
        }
        _ => Ok(()),
    }
}

/// To another driver, the same ioctl numbers could mean anything.
fn is_drm_device(fd: &OwnedFd) -> bool {
    fstat(fd.as_raw_fd()).is_ok_and(|stat| {
        stat.st_mode & libc::S_IFMT == libc::S_IFCHR && major(stat.st_rdev) == DRM_MAJOR
    })
}

/// Describes a framebuffer and exports its buffers. Fails with EACCES for lack of privilege.
///
/// This uses the bare ioctl: the `drm` crate's wrapper leaks the handles of a format that it does
/// not know.
pub(super) fn export(card: BorrowedFd, request: Request) -> io::Result<(Description, Buffers)> {
    let info = drm_ffi::mode::get_framebuffer2(card, request.framebuffer);
    if request.close != 0 {
        drm_ffi::gem::close(card, request.close).ok();
    }
    let info = info?;
    let mut buffers = Buffers::default();
    let mut handles = info.handles.iter().take_while(|&&handle| handle != 0).zip(&mut buffers);
    let exported = handles.try_for_each(|(&handle, buffer)| {
        let fd = drm_ffi::gem::handle_to_fd(card, handle, libc::O_CLOEXEC as u32)?.fd;
        // SAFETY: the ioctl has just made this descriptor, and nothing else owns it.
        *buffer = Some(unsafe { OwnedFd::from_raw_fd(fd) });
        io::Result::Ok(())
    });
    let kept = if request.keep != 0 && exported.is_ok() { info.handles[0] } else { 0 };
    for (plane, &handle) in info.handles.iter().enumerate() {
        if handle != 0 && handle != kept && !info.handles[..plane].contains(&handle) {
            drm_ffi::gem::close(card, handle).ok();
        }
    }
    exported?;
    if buffers[0].is_none() {
        return Err(Errno::ACCESS.into());
    }
    let has_modifier = u32::from(info.flags & drm_ffi::DRM_MODE_FB_MODIFIERS != 0);
    let description = Description {
        modifier: info.modifier[0] * u64::from(has_modifier),
        width: info.width,
        height: info.height,
        fourcc: info.pixel_format,
        pitches: info.pitches,
        offsets: info.offsets,
        has_modifier,
        kept,
        ..Description::zeroed()
    };
    Ok((description, buffers))
}

fn send(socket: BorrowedFd, message: &impl Pod, fds: &[BorrowedFd]) -> io::Result<()> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(4))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(fds));
    let data = [IoSlice::new(bytemuck::bytes_of(message))];
    retry_on_intr(|| net::sendmsg(socket, &data, &mut control, net::SendFlags::NOSIGNAL))?;
    Ok(())
}

fn receive<T: Pod>(socket: BorrowedFd) -> io::Result<(T, Buffers)> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(4))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let (mut message, mut buffers) = (T::zeroed(), Buffers::default());
    let mut data = [IoSliceMut::new(bytemuck::bytes_of_mut(&mut message))];
    let flags = net::RecvFlags::CMSG_CLOEXEC;
    if retry_on_intr(|| net::recvmsg(socket, &mut data, &mut control, flags))?.bytes
        != size_of::<T>()
    {
        return Err(Errno::PIPE.into());
    }
    if let Some(RecvAncillaryMessage::ScmRights(fds)) = control.drain().next() {
        buffers.iter_mut().zip(fds).for_each(|(buffer, fd)| *buffer = Some(fd));
    }
    Ok((message, buffers))
}
