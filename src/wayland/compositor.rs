//! The connection to the compositor, and what it has said about its outputs.

use std::env;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use wayland_client::backend::WaylandError;
use wayland_client::globals::{GlobalList, GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_output::{self, Transform, WlOutput};
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle};

use super::capture::Frame;
use super::resize::Heads;
use super::stop::Stop;
use crate::bus::linux::wait_readable;
use crate::text::suggest;
use crate::{Error, Result};

/// What events have told us.
#[derive(Default)]
pub struct State {
    pub outputs: Vec<Output>,
    /// An output has come or gone, so the choice must be made again.
    pub outputs_changed: bool,
    pub frame: Frame,
    pub heads: Heads,
}

#[derive(Clone)]
pub struct Output {
    pub proxy: WlOutput,
    global: u32,
    pub name: String,
    pub transform: Transform,
    /// wlroots's word for an output with no connector.
    pub is_headless: bool,
}

pub struct Compositor {
    pub globals: GlobalList,
    pub handle: QueueHandle<State>,
    pub state: State,
    queue: EventQueue<State>,
}

pub fn lost(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::failure(format!("the compositor has gone ({cause}); waiting for it")).caused_by(cause)
}

/// The one that `WAYLAND_DISPLAY` names, or else any of the user's. A user unit may start before
/// the variable is set, and a compositor that restarts may take another number.
fn connect(stop: &Stop) -> Result<Connection> {
    let folder = PathBuf::from(env::var_os("XDG_RUNTIME_DIR").unwrap_or_default());
    let named = env::var_os("WAYLAND_DISPLAY").map(|name| folder.join(name));
    let usual = (0..8).map(|number| folder.join(format!("wayland-{number}")));
    let mut sockets = named.into_iter().chain(usual).filter(|path| path.is_absolute());
    let socket = sockets.find_map(|path| UnixStream::connect(path).ok());
    stop.watch(socket.as_ref());
    let none = || Error::failure("no Wayland compositor is running for this user; waiting for one");
    Connection::from_socket(socket.ok_or_else(none)?).map_err(lost)
}

impl Compositor {
    pub fn connect(stop: &Stop) -> Result<Self> {
        let (globals, queue) = registry_queue_init::<State>(&connect(stop)?).map_err(lost)?;
        let (handle, mut state) = (queue.handle(), State::default());
        let announced = globals.contents().clone_list().into_iter();
        for global in announced.filter(|global| global.interface == WlOutput::interface().name) {
            let index = state.outputs.len();
            state.outputs.push(Output {
                proxy: globals.registry().bind(global.name, global.version.min(4), &handle, index),
                global: global.name,
                name: format!("output-{}", index + 1),
                transform: Transform::Normal,
                is_headless: false,
            });
        }
        let mut compositor = Self { globals, handle, state, queue };
        compositor.roundtrip().map(|()| compositor)
    }

    pub fn roundtrip(&mut self) -> Result<()> {
        self.queue.roundtrip(&mut self.state).map(drop).map_err(lost)
    }

    /// Sends what is queued, and handles what comes within `timeout`.
    pub fn dispatch(&mut self, timeout: Duration) -> Result<()> {
        self.queue.flush().map_err(lost)?;
        if let Some(reader) = self.queue.prepare_read()
            && wait_readable(reader.connection_fd(), timeout)
        {
            match reader.read() {
                Err(WaylandError::Io(e)) if e.kind() == std::io::ErrorKind::WouldBlock => {}
                read => _ = read.map_err(lost)?,
            }
        }
        self.queue.dispatch_pending(&mut self.state).map(drop).map_err(lost)
    }

    /// The index of the output to capture.
    pub fn choose(&self, name: Option<&str>) -> Result<usize> {
        let outputs = &self.state.outputs;
        if outputs.is_empty() {
            return Err(Error::failure("the compositor has no output; waiting for one"));
        }
        let Some(name) = name else {
            return Ok(outputs.iter().position(|output| output.is_headless).unwrap_or(0));
        };
        outputs.iter().position(|output| output.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let hint = suggest(name, outputs.iter().map(|output| output.name.as_str()));
            Error::failure(format!("waiting for the output {name:?}; {hint}"))
        })
    }
}

impl Dispatch<WlRegistry, GlobalListContents> for State {
    fn event(
        state: &mut Self,
        _: &WlRegistry,
        event: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        state.outputs_changed |= match event {
            wl_registry::Event::Global { interface, .. } => interface == WlOutput::interface().name,
            wl_registry::Event::GlobalRemove { name } => {
                state.outputs.iter().any(|output| output.global == name)
            }
            _ => false,
        };
    }
}

impl Dispatch<WlOutput, usize> for State {
    fn event(
        state: &mut Self,
        _: &WlOutput,
        event: wl_output::Event,
        &index: &usize,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let output = &mut state.outputs[index];
        match event {
            wl_output::Event::Name { name } => {
                output.is_headless |= name.starts_with("HEADLESS");
                output.name = name;
            }
            wl_output::Event::Geometry { transform, make, .. } => {
                output.transform = transform.into_result().unwrap_or(Transform::Normal);
                output.is_headless |= make == "headless";
            }
            wl_output::Event::Description { description } => {
                output.is_headless |= description.starts_with("Headless output")
            }
            _ => {}
        }
    }
}
