//! The two protocols for copying an output, behind one face: learn the buffer's shape, then copy.

use std::ops::Range;

use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_output::{Transform, WlOutput};
use wayland_client::protocol::wl_shm::Format;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, WEnum, delegate_noop};
use wayland_protocols::ext::image_capture_source::v1::client::ext_image_capture_source_v1::ExtImageCaptureSourceV1 as Source;
use wayland_protocols::ext::image_capture_source::v1::client::ext_output_image_capture_source_manager_v1::ExtOutputImageCaptureSourceManagerV1 as Sources;
use wayland_protocols::ext::image_copy_capture::v1::client::{
    ext_image_copy_capture_frame_v1 as ext_frame, ext_image_copy_capture_manager_v1 as ext_manager,
    ext_image_copy_capture_session_v1 as ext_session,
};
use wayland_protocols_wlr::screencopy::v1::client::zwlr_screencopy_frame_v1 as wlr_frame;
use wayland_protocols_wlr::screencopy::v1::client::zwlr_screencopy_manager_v1::ZwlrScreencopyManagerV1 as WlrManager;

use super::compositor::{Compositor, State};
use crate::frame::Size;
use crate::{Error, Result};

type ExtFrame = ext_frame::ExtImageCopyCaptureFrameV1;
type ExtManager = ext_manager::ExtImageCopyCaptureManagerV1;
type ExtSession = ext_session::ExtImageCopyCaptureSessionV1;
type WlrFrame = wlr_frame::ZwlrScreencopyFrameV1;

/// The buffers that the compositor can fill.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Offer {
    pub size: Size,
    pub formats: Vec<Format>,
    /// Unset: ours to choose.
    pub stride: Option<usize>,
}

/// The frame in hand.
#[derive(Default)]
pub struct Frame {
    pub offer: Option<Offer>,
    /// The offer whose events are still coming.
    next_offer: Offer,
    /// The buffer's rows that changed since the last frame.
    pub damage: Option<Range<usize>>,
    pub upside_down: bool,
    /// Unset: the output's.
    pub transform: Option<Transform>,
    pub is_ready: bool,
    pub has_failed: bool,
}

impl Frame {
    fn add_damage(&mut self, y: usize, height: usize) {
        let rows = y..y.saturating_add(height);
        let known = self.damage.take().unwrap_or(rows.clone());
        self.damage = Some(known.start.min(rows.start)..known.end.max(rows.end));
    }

    fn end_offer(&mut self) {
        self.offer = Some(std::mem::take(&mut self.next_offer));
    }
}

pub enum Capture {
    Ext(ExtSession),
    Wlr { manager: WlrManager, output: WlOutput, pointer: bool, frame: Option<WlrFrame> },
}

/// Whether the compositor can be captured at all; if so, a way to start on one of its outputs.
pub fn protocol(
    compositor: &Compositor,
) -> Result<impl FnOnce(&WlOutput, bool) -> Capture + use<>> {
    let (globals, handle) = (&compositor.globals, compositor.handle.clone());
    let ext = globals
        .bind::<ExtManager, _, _>(&handle, 1..=1, ())
        .ok()
        .zip(globals.bind::<Sources, _, _>(&handle, 1..=1, ()).ok());
    // Version 2 brought the wait for damage.
    let manager = ext.ok_or_else(|| globals.bind::<WlrManager, _, _>(&handle, 2..=3, ()));
    let manager = match manager {
        Ok(ext) => Ok(ext),
        Err(Ok(wlr)) => Err(wlr),
        Err(Err(missing)) => {
            let why = "this compositor has neither ext-image-copy-capture nor wlr-screencopy, so it cannot be \
                       asked for its picture. labwc, Wayfire and sway have one; Weston has not. With an SPI \
                       screen, source.kind = \"kms\" captures any compositor";
            return Err(Error::input(why).caused_by(missing));
        }
    };
    Ok(move |output: &WlOutput, pointer: bool| match manager {
        Ok((manager, sources)) => {
            let options = if pointer {
                ext_manager::Options::PaintCursors
            } else {
                ext_manager::Options::empty()
            };
            Capture::Ext(manager.create_session(
                &sources.create_source(output, &handle, ()),
                options,
                &handle,
                (),
            ))
        }
        Err(manager) => Capture::Wlr { manager, output: output.clone(), pointer, frame: None },
    })
}

impl Capture {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Ext(_) => "ext-image-copy-capture",
            Self::Wlr { .. } => "wlr-screencopy",
        }
    }

    pub fn destroy(&self) {
        match self {
            Self::Ext(session) => session.destroy(),
            Self::Wlr { manager, .. } => manager.destroy(),
        }
    }

    /// Starts a frame. Its offer is known once `state.frame.offer` is set.
    pub fn begin(&mut self, compositor: &mut Compositor) {
        let state = &mut compositor.state.frame;
        state.damage = None;
        state.is_ready = false;
        if let Self::Wlr { manager, output, pointer, frame } = self {
            state.offer = None;
            *frame =
                Some(manager.capture_output((*pointer).into(), output, &compositor.handle, ()));
        }
    }

    /// Asks for a copy into `buffer`. Each but the first waits for a change.
    pub fn copy(&mut self, buffer: &WlBuffer, size: Size, handle: &QueueHandle<State>) {
        match self {
            Self::Ext(session) => {
                let frame = session.create_frame(handle, ());
                frame.attach_buffer(buffer);
                // The buffer holds some older frame.
                frame.damage_buffer(0, 0, size.width as i32, size.height as i32);
                frame.capture();
            }
            Self::Wlr { frame, .. } => {
                frame.take().into_iter().for_each(|frame| frame.copy_with_damage(buffer))
            }
        }
    }
}

delegate_noop!(State: Source);
delegate_noop!(State: Sources);
delegate_noop!(State: ExtManager);
delegate_noop!(State: WlrManager);

impl Dispatch<ExtSession, ()> for State {
    fn event(
        state: &mut Self,
        _: &ExtSession,
        event: ext_session::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        use ext_session::Event::*;
        let frame = &mut state.frame;
        match event {
            BufferSize { width, height } => {
                frame.next_offer.size = Size::new(width as usize, height as usize)
            }
            ShmFormat { format: WEnum::Value(format) } => frame.next_offer.formats.push(format),
            Done => frame.end_offer(),
            Stopped => frame.has_failed = true,
            _ => {}
        }
    }
}

impl Dispatch<ExtFrame, ()> for State {
    fn event(
        state: &mut Self,
        proxy: &ExtFrame,
        event: ext_frame::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        use ext_frame::Event::*;
        let frame = &mut state.frame;
        match event {
            Transform { transform } => frame.transform = transform.into_result().ok(),
            Damage { y, height, .. } => frame.add_damage(y.max(0) as usize, height.max(0) as usize),
            Ready => {
                frame.is_ready = true;
                proxy.destroy();
            }
            Failed { .. } => frame.has_failed = true,
            _ => {}
        }
    }
}

impl Dispatch<WlrFrame, ()> for State {
    fn event(
        state: &mut Self,
        proxy: &WlrFrame,
        event: wlr_frame::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        use wlr_frame::Event::*;
        let frame = &mut state.frame;
        match event {
            Buffer { format, width, height, stride } => {
                let (size, formats) = (
                    Size::new(width as usize, height as usize),
                    Vec::from_iter(format.into_result()),
                );
                frame.next_offer = Offer { size, formats, stride: Some(stride as usize) };
                if proxy.version() < 3 {
                    frame.end_offer();
                }
            }
            BufferDone => frame.end_offer(),
            Flags { flags } => frame.upside_down = flags == WEnum::Value(wlr_frame::Flags::YInvert),
            Damage { y, height, .. } => frame.add_damage(y as usize, height as usize),
            Ready { .. } => {
                frame.is_ready = true;
                proxy.destroy();
            }
            Failed => frame.has_failed = true,
            _ => {}
        }
    }
}
