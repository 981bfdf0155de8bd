//! The buffers that the compositor fills, and each frame's way from there into the ring.

use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};

use wayland_client::delegate_noop;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_output::Transform;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;

use super::capture::Offer;
use super::compositor::{Compositor, State, lost};
use crate::bus::{Buffer, shared_buffers};
use crate::frame::ring::Producer;
use crate::source::{
    self, Blend, Geometry, Layer, Layout, Placement, RawLayout, Scale, Surface, Target, Update,
};
use crate::{Error, Result};

/// How the picture lies in the compositor's buffer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pose {
    pub transform: Transform,
    pub upside_down: bool,
}

pub struct Delivery {
    pub offer: Offer,
    pub pose: Pose,
    /// One for each of the ring's slots, or the scaler's one.
    buffers: Vec<WlBuffer>,
    scaler: Option<Scaler>,
}

struct Scaler {
    memory: Buffer,
    layout: Layout,
    placement: Placement,
    compositor: source::Compositor,
    /// Where the desktop lies in the frame, so that the service can map touch.
    content: [f32; 4],
}

/// wl_shm has DRM's codes, but for these two.
fn fourcc(format: Format) -> String {
    match format {
        Format::Argb8888 | Format::Xrgb8888 => "XR24".into(),
        other => String::from_utf8_lossy(&u32::from(other).to_le_bytes()).into(),
    }
}

impl Delivery {
    pub fn new(compositor: &Compositor, ring: &Producer, offer: Offer, pose: Pose) -> Result<Self> {
        let describe = |&format: &Format| {
            let raw = RawLayout {
                size: offer.size,
                fourcc: fourcc(format),
                pitch: offer.stride,
                modifier: 0,
            };
            Some((format, raw.layout().ok()?, raw.fourcc == "XR24"))
        };
        let best = offer.formats.iter().filter_map(describe).max_by_key(|&(.., is_rings)| is_rings);
        let (format, layout, is_rings) = best.ok_or_else(|| {
            Error::failure(format!(
                "the compositor offers only {} in {:?}, which cannot be read",
                offer.size, offer.formats
            ))
        })?;
        let (size, stride) = (offer.size, layout.pitch());
        let buffers_in = |(memory, bytes): (BorrowedFd, usize), offsets: &[usize]| {
            let (handle, [width, height, stride]) =
                (&compositor.handle, [size.width, size.height, stride].map(|n| n as i32));
            let shm: WlShm = compositor.globals.bind(handle, 1..=1, ()).map_err(lost)?;
            let pool = shm.create_pool(memory, bytes as i32, handle, ());
            let buffers = offsets
                .iter()
                .map(|&at| pool.create_buffer(at as i32, width, height, stride, format, handle, ()))
                .collect();
            pool.destroy();
            Result::<_>::Ok(buffers)
        };
        let is_upright = pose == Pose { transform: Transform::Normal, upside_down: false };
        if is_rings
            && is_upright
            && [size, ring.advice.shape] == [ring.size; 2]
            && stride == size.width * 4
        {
            let buffers = buffers_in(ring.memory(), &ring.slot_offsets())?;
            return Ok(Self { offer, pose, buffers, scaler: None });
        }
        let (file, mut memory) = shared_buffers(1, stride, size.height)?;
        let buffers = buffers_in((file.as_fd(), stride * size.height), &[0])?;
        let (placement, compositor, content) = fit(ring, &offer, pose);
        let scaler = Scaler { memory: memory.remove(0), layout, placement, compositor, content };
        Ok(Self { offer, pose, buffers, scaler: Some(scaler) })
    }

    pub fn is_direct(&self) -> bool {
        self.scaler.is_none()
    }

    /// The buffer for a frame that is to go into `slot`.
    pub fn buffer(&self, slot: usize) -> &WlBuffer {
        &self.buffers[slot % self.buffers.len()]
    }

    /// Publishes the frame that has come, in which `damage` has changed.
    pub fn publish(
        &mut self,
        ring: &mut Producer,
        slot: usize,
        damage: Option<Range<usize>>,
    ) -> Result<()> {
        let height = self.offer.size.height;
        // Compositors differ on which way up they count the damage of a frame that is turned.
        let is_plain = self.pose == Pose { transform: Transform::Normal, upside_down: false };
        let rows = damage
            .filter(|_| is_plain)
            .map_or(0..height, |rows| rows.start.min(height)..rows.end.min(height));
        ring.content = self.scaler.as_ref().map_or(Producer::WHOLE, |scaler| scaler.content);
        let Some(Scaler { memory, layout, placement, compositor, .. }) = &mut self.scaler else {
            ring.publish(slot, rows);
            return Ok(());
        };
        let layer =
            Layer { surface: Surface::new(*layout, [&memory.bytes; 3])?, placement: *placement };
        if let Update::Changed(rows) = compositor.show_layer(layer, rows) {
            let picture = compositor.picture();
            let (depth, drop_bits) = (picture.depth, picture.depth.bits() - 8);
            for (to, &from) in ring.pixels(slot).iter_mut().zip(picture.pixels) {
                *to = crate::frame::Depth::Eight
                    .join(depth.split(from).map(|code| code >> drop_bits));
            }
            ring.publish(slot, rows);
        }
        Ok(())
    }
}

impl Drop for Delivery {
    fn drop(&mut self) {
        self.buffers.iter().for_each(WlBuffer::destroy);
    }
}

/// Fits the buffer into the frame's shape as the service advises, and stretches that over its samples.
fn fit(ring: &Producer, offer: &Offer, pose: Pose) -> (Placement, source::Compositor, [f32; 4]) {
    // The buffer is the picture flipped left to right or not, and then turned anticlockwise.
    let transform = u32::from(pose.transform);
    let (is_flipped, quarter_turns) = (transform >= 4, (transform % 4) as u8);
    let is_sideways = quarter_turns % 2 == 1;
    let mirror = [is_flipped && !is_sideways, (is_flipped && is_sideways) != pose.upside_down];
    let scale = [Scale::Fit, Scale::Fill, Scale::Stretch]
        .get(ring.advice.scale as usize)
        .copied()
        .unwrap_or_default();
    let settings =
        source::Settings { scale, linear_light: ring.advice.linear_light, ..Default::default() };
    let target = Target { size: ring.advice.shape, columns: 1, quarter_turns, frame_rate: 0.0 };
    let geometry = Geometry::new(offer.size, &settings, target);
    let Geometry { visible, shown, canvas, .. } = geometry;
    let settings = source::Settings { scale: Scale::Stretch, ..settings };
    let mut compositor = source::Compositor::new(&settings, Target { size: ring.size, ..target });
    compositor.resize(canvas);
    let placement = Placement { mirror, blend: Blend::None, ..Placement::new(visible, shown) };
    (placement, compositor, geometry.source_shares().map(|share| share as f32))
}

pub fn show_black(ring: &mut Producer) {
    let slot = ring.free_slot();
    ring.pixels(slot).fill(0);
    ring.publish(slot, 0..ring.size.height);
}

delegate_noop!(State: ignore WlShm);
delegate_noop!(State: WlShmPool);
delegate_noop!(State: ignore WlBuffer);
