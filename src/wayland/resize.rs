//! Gives an output with no connector the panel's size, by wlr-output-management, so that the desktop
//! is drawn for the panel and its text is sharp.

use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop, event_created_child};
use wayland_protocols_wlr::output_management::v1::client::zwlr_output_configuration_head_v1::ZwlrOutputConfigurationHeadV1 as HeadChange;
use wayland_protocols_wlr::output_management::v1::client::zwlr_output_configuration_v1::ZwlrOutputConfigurationV1 as Change;
use wayland_protocols_wlr::output_management::v1::client::zwlr_output_head_v1::{
    self as head, ZwlrOutputHeadV1 as HeadProxy,
};
use wayland_protocols_wlr::output_management::v1::client::zwlr_output_manager_v1::{
    self as manager, ZwlrOutputManagerV1 as Manager,
};
use wayland_protocols_wlr::output_management::v1::client::zwlr_output_mode_v1::ZwlrOutputModeV1 as Mode;

use super::compositor::{Compositor, State};
use crate::Result;
use crate::frame::Size;

/// No desktop can be used on less, so an LED matrix gets a shrunken one.
const SMALLEST_SIDE: usize = 128;

#[derive(Default)]
pub struct Heads {
    all: Vec<Head>,
    serial: u32,
}

struct Head {
    proxy: HeadProxy,
    name: String,
    is_on: bool,
}

/// Best effort: an output that keeps its size is scaled.
pub fn resize(compositor: &mut Compositor, name: &str, size: Size) -> Result<()> {
    let handle = compositor.handle.clone();
    let manager = compositor.globals.bind::<Manager, _, _>(&handle, 1..=1, ()).ok();
    let Some(manager) = manager.filter(|_| size.width.min(size.height) >= SMALLEST_SIDE) else {
        return Ok(());
    };
    compositor.roundtrip()?;
    let heads = &compositor.state.heads;
    let change = manager.create_configuration(heads.serial, &handle, ());
    // Every head must be named. One that is given nothing keeps what it has.
    for head in &heads.all {
        // sway calls an output off if its mode is a custom one.
        if !head.is_on && compositor.state.outputs.iter().all(|output| output.name != head.name) {
            change.disable_head(&head.proxy);
            continue;
        }
        let wanted = change.enable_head(&head.proxy, &handle, ());
        if head.name == name {
            wanted.set_custom_mode(size.width as i32, size.height as i32, 0);
        }
    }
    change.apply();
    manager.stop();
    compositor.roundtrip()
}

delegate_noop!(State: ignore Mode);
delegate_noop!(State: ignore Change);
delegate_noop!(State: HeadChange);

impl Dispatch<Manager, ()> for State {
    fn event(
        state: &mut Self,
        _: &Manager,
        event: manager::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        match event {
            manager::Event::Head { head } => {
                state.heads.all.push(Head { proxy: head, name: String::new(), is_on: false })
            }
            manager::Event::Done { serial } => state.heads.serial = serial,
            _ => {}
        }
    }

    event_created_child!(State, Manager, [manager::EVT_HEAD_OPCODE => (HeadProxy, ())]);
}

impl Dispatch<HeadProxy, ()> for State {
    fn event(
        state: &mut Self,
        proxy: &HeadProxy,
        event: head::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let Some(head) = state.heads.all.iter_mut().find(|head| head.proxy == *proxy) else {
            return;
        };
        match event {
            head::Event::Name { name } => head.name = name,
            head::Event::Enabled { enabled } => head.is_on = enabled != 0,
            _ => {}
        }
    }

    event_created_child!(State, HeadProxy, [head::EVT_MODE_OPCODE => (Mode, ())]);
}
