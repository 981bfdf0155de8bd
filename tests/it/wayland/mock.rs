//! A compositor with one output and ext-image-copy-capture, written from the protocol's text. It
//! ends the connection of a client that breaks it.

use std::fs::{self, File};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::Duration;

use primux::internals::frame::{PictureBuf, Size};
use wayland_protocols::ext::image_capture_source::v1::server::{
    ext_image_capture_source_v1::ExtImageCaptureSourceV1 as Source,
    ext_output_image_capture_source_manager_v1::{
        self as sources, ExtOutputImageCaptureSourceManagerV1 as Sources,
    },
};
use wayland_protocols::ext::image_copy_capture::v1::server::{
    ext_image_copy_capture_frame_v1::{self as frame, ExtImageCopyCaptureFrameV1 as Frame},
    ext_image_copy_capture_manager_v1::{self as manager, ExtImageCopyCaptureManagerV1 as Manager},
    ext_image_copy_capture_session_v1::{self as session, ExtImageCopyCaptureSessionV1 as Session},
};
use wayland_server::protocol::wl_buffer::WlBuffer;
use wayland_server::protocol::wl_output::{Transform, WlOutput};
use wayland_server::protocol::wl_shm::{self, WlShm};
use wayland_server::protocol::wl_shm_pool::{self, WlShmPool};
use wayland_server::{
    Client, DataInit, Dispatch, Display, DisplayHandle, GlobalDispatch, ListeningSocket, New,
    Resource, WEnum,
};

pub struct Screen {
    picture: PictureBuf,
    damage: Option<Range<usize>>,
    pub is_plugged: bool,
    pub is_turned: bool,
    pub paints_pointer: bool,
    /// The files that the client has shared.
    pub pools: Vec<PathBuf>,
    pub captures: usize,
    is_stopping: bool,
}

pub struct Mock(Arc<Mutex<Screen>>, Option<JoinHandle<()>>);

impl Mock {
    pub fn start(folder: &Path, picture: &PictureBuf) -> Self {
        Self::new(folder, picture.clone(), true)
    }

    pub fn without_capture(folder: &Path) -> Self {
        Self::new(folder, PictureBuf::from_fn(Size::new(1, 1), |_, _| [0; 3]), false)
    }

    fn new(folder: &Path, picture: PictureBuf, captures: bool) -> Self {
        let screen = Screen {
            picture,
            damage: None,
            is_plugged: true,
            is_turned: false,
            paints_pointer: false,
            pools: Vec::new(),
            captures: 0,
            is_stopping: false,
        };
        let (screen, socket) = (
            Arc::new(Mutex::new(screen)),
            ListeningSocket::bind_absolute(folder.join("wayland-1")).unwrap(),
        );
        let server = Server { screen: screen.clone(), session: None, frame: None };
        Self(screen, Some(std::thread::spawn(move || server.run(&socket, captures))))
    }

    pub fn screen(&self) -> MutexGuard<'_, Screen> {
        self.0.lock().unwrap()
    }

    pub fn draw(&self, picture: &PictureBuf, rows: Range<usize>) {
        let mut screen = self.screen();
        screen.picture = picture.clone();
        screen.damage = Some(screen.damage.take().map_or(rows, |_| 0..picture.size.height));
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.screen().is_stopping = true;
        self.1.take().unwrap().join().unwrap();
    }
}

struct Server {
    screen: Arc<Mutex<Screen>>,
    session: Option<Session>,
    frame: Option<Pending>,
}

struct Pending {
    frame: Frame,
    buffer: Option<WlBuffer>,
    is_damaged: bool,
    is_captured: bool,
}

struct Memory {
    file: Arc<File>,
    offset: u64,
    size: Size,
    stride: usize,
}

impl Server {
    fn run(mut self, socket: &ListeningSocket, captures: bool) {
        let mut display = Display::<Self>::new().unwrap();
        let (mut handle, mut output) = (display.handle(), None);
        handle.create_global::<Self, WlShm, ()>(1, ());
        if captures {
            handle.create_global::<Self, Sources, ()>(1, ());
            handle.create_global::<Self, Manager, ()>(1, ());
        }
        while !self.screen.lock().unwrap().is_stopping {
            if !self.screen.lock().unwrap().is_plugged {
                output.take().into_iter().for_each(|output| handle.disable_global::<Self>(output));
                self.session.take().inspect(|session| session.stopped());
            } else if output.is_none() {
                output = Some(handle.create_global::<Self, WlOutput, ()>(2, ()));
            }
            if let Some(client) = socket.accept().unwrap() {
                handle.insert_client(client, Arc::new(())).unwrap();
            }
            display.dispatch_clients(&mut self).unwrap();
            self.serve_frame();
            display.flush_clients().unwrap();
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    fn offer(&self, size: Size) {
        self.session.iter().for_each(|session| {
            session.buffer_size(size.width as u32, size.height as u32);
            [wl_shm::Format::Argb8888, wl_shm::Format::C8]
                .into_iter()
                .for_each(|format| session.shm_format(format));
            session.done();
        });
    }

    fn serve_frame(&mut self) {
        let mut screen = self.screen.lock().unwrap();
        let Some(Pending { frame, buffer: Some(buffer), is_captured: true, .. }) = &self.frame
        else {
            return;
        };
        let Some(rows) = screen.damage.take() else { return };
        let (memory, size) = (buffer.data::<Memory>().unwrap(), screen.picture.size);
        if memory.size != size {
            self.offer(size);
            return frame.failed(frame::FailureReason::BufferConstraints);
        }
        for (y, row) in screen.picture.pixels.chunks(size.width).enumerate() {
            let bytes: Vec<u8> =
                row.iter().flat_map(|pixel| (pixel | 0xff << 24).to_le_bytes()).collect();
            memory.file.write_all_at(&bytes, memory.offset + (y * memory.stride) as u64).unwrap();
        }
        frame.transform(if screen.is_turned { Transform::_90 } else { Transform::Normal });
        frame.damage(0, rows.start as i32, size.width as i32, rows.len() as i32);
        frame.presentation_time(0, 0, 0);
        frame.ready();
        self.frame.as_mut().unwrap().is_captured = false;
    }
}

macro_rules! serve {
    ($($interface:ty, $data:ty: |$server:pat_param, $resource:pat_param, $request:pat_param, $known:pat_param, $init:pat_param| $body:expr;)*) => {$(
        impl Dispatch<$interface, $data> for Server {
            fn request($server: &mut Self, _: &Client, $resource: &$interface, $request: <$interface as Resource>::Request, $known: &$data, _: &DisplayHandle, $init: &mut DataInit<'_, Self>) {
                $body
            }
        }
    )*};
}

impl<I: Resource + 'static> GlobalDispatch<I, ()> for Server
where
    Self: Dispatch<I, ()>,
{
    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        new: New<I>,
        (): &(),
        init: &mut DataInit<'_, Self>,
    ) {
        init.init(new, ());
    }
}

serve! {
    WlOutput, (): |_, _, _, _, _| {};
    Source, (): |_, _, _, _, _| {};
    WlBuffer, Memory: |_, _, _, _, _| {};
    WlShm, (): |server, _, request, _, init| if let wl_shm::Request::CreatePool { id, fd, .. } = request {
        let name = fs::read_link(format!("/proc/self/fd/{}", fd.as_raw_fd())).unwrap();
        server.screen.lock().unwrap().pools.push(name);
        init.init(id, Arc::new(File::from(fd)));
    };
    WlShmPool, Arc<File>: |_, _, request, file, init| {
        if let wl_shm_pool::Request::CreateBuffer { id, offset, width, height, stride, format } = request {
            assert_eq!(format, WEnum::Value(wl_shm::Format::Argb8888));
            assert!(stride >= width * 4 && (offset + stride * height) as u64 <= file.metadata().unwrap().len());
            let size = Size::new(width as usize, height as usize);
            init.init(id, Memory { file: file.clone(), offset: offset as u64, size, stride: stride as usize });
        }
    };
    Sources, (): |_, _, request, _, init| if let sources::Request::CreateSource { source, .. } = request {
        init.init(source, ());
    };
    Manager, (): |server, _, request, _, init| if let manager::Request::CreateSession { session, options, .. } = request {
        server.session = Some(init.init(session, ()));
        server.frame = None;
        let mut screen = server.screen.lock().unwrap();
        screen.paints_pointer = options == WEnum::Value(manager::Options::PaintCursors);
        screen.damage = Some(0..screen.picture.size.height);
        server.offer(screen.picture.size);
    };
    Session, (): |server, session, request, _, init| if let session::Request::CreateFrame { frame } = request {
        let pending = Pending { frame: init.init(frame, ()), buffer: None, is_damaged: false, is_captured: false };
        if server.frame.replace(pending).is_some() {
            session.post_error(session::Error::DuplicateFrame, "a frame exists");
        }
    };
    Frame, (): |server, frame, request, _, _| match (request, &mut server.frame) {
        (frame::Request::AttachBuffer { buffer }, Some(pending)) => pending.buffer = Some(buffer),
        (frame::Request::DamageBuffer { .. }, Some(pending)) => pending.is_damaged = true,
        (frame::Request::Capture, Some(Pending { buffer: Some(_), is_damaged: true, is_captured, .. })) => {
            *is_captured = true;
            server.screen.lock().unwrap().captures += 1;
        }
        (frame::Request::Capture, Some(_)) => frame.post_error(frame::Error::NoBuffer, "no damaged buffer"),
        _ => server.frame = None,
    };
}
