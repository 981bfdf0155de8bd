//! Which planes a CRTC shows, and how. After the first frame, asking allocates nothing.
//!
//! A client's blocking commit holds the kernel's locks until its vblank, and each question about a
//! plane on show can wait for one. So there is just one such question a plane.

use std::io;
use std::os::fd::{AsFd, AsRawFd};

use drm_ffi::{DRM_MODE_OBJECT_CRTC, DRM_MODE_OBJECT_PLANE, drm_mode_obj_get_properties, mode};

use super::card::Card;
use crate::source::{Blend, Placement, Rect};

nix::ioctl_readwrite!(get_properties, b'd', 0xb9, drm_mode_obj_get_properties);
/// The kernel's own limit is 64.
const MAX_PROPERTIES: usize = 128;

/// The bits of the `rotation` property.
const ROTATE_180: u64 = 1 << 2;
const QUARTER_TURNS: u64 = 1 << 1 | 1 << 3;
const REFLECT: [u64; 2] = [1 << 4, 1 << 5];

#[derive(Debug, Clone, Copy)]
pub(super) struct Plane {
    pub framebuffer: u32,
    pub placement: Placement,
    pub quarter_turned: bool,
    pub color_encoding: u64,
    pub color_range: u64,
    /// By `zpos`; where that is missing or equal, primary, overlay, cursor; then by number.
    order: (u64, u64, u32),
}

pub(super) struct Planes {
    crtc: u32,
    /// The planes that this CRTC can use, and whether their properties said so last time.
    candidates: Vec<(u32, bool)>,
    properties: Properties,
    pub shown: Vec<Plane>,
}

impl Planes {
    pub fn new(card: &Card, crtc: u32, pipe: usize) -> io::Result<Self> {
        let mut candidates = Vec::new();
        mode::get_plane_resources(card.as_fd(), Some(&mut candidates))?;
        candidates.retain(|&id| {
            mode::get_plane(card.as_fd(), id, None)
                .is_ok_and(|plane| plane.possible_crtcs >> pipe & 1 == 1)
        });
        let candidates = candidates.into_iter().map(|id| (id, false)).collect();
        Ok(Self { crtc, candidates, properties: Properties::default(), shown: Vec::new() })
    }

    pub fn crtc_is_active(&mut self, card: &Card) -> io::Result<bool> {
        self.properties.read(card, self.crtc, DRM_MODE_OBJECT_CRTC)?;
        Ok(self.properties.get("ACTIVE") != Some(0))
    }

    /// `screen` is the part of its framebuffer that the CRTC says it shows.
    pub fn update(&mut self, card: &Card, screen: Rect) -> io::Result<()> {
        self.shown.clear();
        for (id, was_shown) in &mut self.candidates {
            let mut framebuffer = 0;
            if !*was_shown {
                let plane = mode::get_plane(card.as_fd(), *id, None)?;
                if plane.crtc_id != self.crtc {
                    continue;
                }
                framebuffer = plane.fb_id;
            }
            self.properties.read(card, *id, DRM_MODE_OBJECT_PLANE)?;
            let crtc = self.properties.get("CRTC_ID");
            *was_shown = crtc == Some(self.crtc.into());
            if *was_shown || crtc.is_none() {
                self.shown.extend(describe(&self.properties, *id, framebuffer, screen));
            }
        }
        self.shown.sort_unstable_by_key(|plane| plane.order);
        Ok(())
    }
}

fn describe(properties: &Properties, id: u32, framebuffer: u32, screen: Rect) -> Option<Plane> {
    let get = |name| properties.get(name);
    let rect = |names: [&'static str; 4], unit: f64| {
        let [x, y, width, height] =
            names.map(|name| get(name).map(|value| value as i64 as f64 / unit));
        Some(Rect::new(x?, y?, width?, height?))
    };
    // The kernel numbers the types overlay, primary, cursor.
    let rank = get("type").map_or(0, |kind| if kind < 2 { 1 - kind } else { kind });
    let from = rect(["SRC_X", "SRC_Y", "SRC_W", "SRC_H"], 65536.0);
    let (from, to) = match from.zip(rect(["CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H"], 1.0)) {
        Some(rects) => rects,
        // Without atomic properties, only the primary plane's place is known.
        None if rank == 0 => (screen, Rect { start: [0.0; 2], ..screen }),
        None => return None,
    };
    let rotation = get("rotation").unwrap_or(1);
    let placement = Placement {
        mirror: REFLECT.map(|bit| (rotation & bit != 0) != (rotation & ROTATE_180 != 0)),
        alpha: get("alpha").map_or(u16::MAX, |alpha| alpha as u16),
        blend: match get("pixel blend mode") {
            Some(1) => Blend::Coverage,
            Some(2) => Blend::None,
            _ => Blend::Premultiplied,
        },
        ..Placement::new(from, to)
    };
    let plane = Plane {
        framebuffer: get("FB_ID").map_or(framebuffer, |id| id as u32),
        placement,
        quarter_turned: rotation & QUARTER_TURNS != 0,
        color_encoding: get("COLOR_ENCODING").unwrap_or(0),
        color_range: get("COLOR_RANGE").unwrap_or(0),
        order: (get("zpos").unwrap_or(if rank == 2 { u64::MAX } else { 0 }), rank, id),
    };
    (plane.framebuffer != 0).then_some(plane)
}

/// The properties of the object that was read last.
#[derive(Default)]
struct Properties {
    ids: Vec<u32>,
    values: Vec<u64>,
    /// Of every property met so far, sorted by id.
    names: Vec<(u32, String)>,
}

impl Properties {
    fn read(&mut self, card: &Card, object: u32, kind: u32) -> io::Result<()> {
        self.ids.resize(MAX_PROPERTIES, 0);
        self.values.resize(MAX_PROPERTIES, 0);
        let mut request = drm_mode_obj_get_properties {
            props_ptr: self.ids.as_mut_ptr() as u64,
            prop_values_ptr: self.values.as_mut_ptr() as u64,
            count_props: MAX_PROPERTIES as u32,
            obj_id: object,
            obj_type: kind,
        };
        // SAFETY: this is the ioctl's structure, and both arrays have room for `count_props`.
        while let Err(errno) = unsafe { get_properties(card.as_fd().as_raw_fd(), &mut request) } {
            if errno != nix::Error::EINTR {
                return Err(errno.into());
            }
        }
        self.ids.truncate(request.count_props as usize);
        for &id in &self.ids {
            if let Err(at) = self.names.binary_search_by_key(&id, |(id, _)| *id) {
                // Without room for its values, the wrapper has the kernel write to a null pointer.
                let (values, choices) = (&mut Vec::new(), &mut Vec::new());
                let name = mode::get_property(card.as_fd(), id, Some(values), Some(choices))?.name;
                let name = bytemuck::cast_slice::<_, u8>(&name).split(|&byte| byte == 0).next();
                self.names
                    .insert(at, (id, String::from_utf8_lossy(name.unwrap_or_default()).into()));
            }
        }
        Ok(())
    }

    fn get(&self, name: &str) -> Option<u64> {
        let mut ids = self.names.iter().filter(|(_, known)| known == name);
        ids.find_map(|(id, _)| self.ids.iter().position(|other| other == id))
            .map(|at| self.values[at])
    }
}
