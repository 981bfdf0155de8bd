//! Moves each touch from the glass to the point of the source that is shown under it.
//!
//! The compositor knows nothing of our crop, scale and rotation. So the real touch screen is
//! grabbed, and a virtual one that spans the captured output repeats its touches.

use std::io;

use evdev::uinput::VirtualDevice;
use evdev::{
    AbsInfo, AbsoluteAxisCode as Axis, AttributeSet, Device, EventSummary, EventType, InputEvent,
    KeyCode, PropType, SynchronizationCode, UinputAbsSetup,
};

use crate::source::Geometry;

pub(super) const VIRTUAL_NAME: &str = "primux touch";
/// The virtual screen's last coordinate on both axes.
pub(super) const RANGE: i32 = 32_767;
const FINGERS: usize = 10;
const LAST_ID: i32 = 65_535;

/// What the glass shows.
#[derive(Debug, Clone, Copy)]
pub struct View {
    pub geometry: Geometry,
    pub panel_quarter_turns: u8,
}

#[derive(Debug, Clone, Copy)]
struct Finger {
    /// Our own number for this contact, while it lasts.
    id: Option<i32>,
    at: [i32; 2],
    changed: bool,
}

/// Follows the events of a touch screen, with slots or for one finger, and words them anew.
#[derive(Debug)]
pub struct Tracker {
    axes: [AbsInfo; 2],
    has_slots: bool,
    matrix: [f64; 6],
    fingers: [Finger; FINGERS],
    slot: usize,
    next_id: i32,
}

impl Tracker {
    pub fn new(axes: [AbsInfo; 2], has_slots: bool, matrix: [f64; 6]) -> Self {
        // The kernel leaves out a coordinate that has not changed, even at a new touch.
        let finger = Finger { id: None, at: axes.map(|axis| axis.value()), changed: false };
        Self { axes, has_slots, matrix, fingers: [finger; FINGERS], slot: 0, next_id: 0 }
    }

    pub(super) fn of(device: &Device, matrix: [f64; 6]) -> io::Result<Self> {
        let known: Vec<_> = device.get_absinfo()?.collect();
        let info = |axis| known.iter().find(|(code, _)| *code == axis).map(|(_, info)| *info);
        let slots = info(Axis::ABS_MT_SLOT);
        let axes = match slots {
            Some(_) => [Axis::ABS_MT_POSITION_X, Axis::ABS_MT_POSITION_Y],
            None => [Axis::ABS_X, Axis::ABS_Y],
        };
        let [Some(x), Some(y)] = axes.map(info) else {
            return Err(io::Error::other("it reports no position"));
        };
        let mut tracker = Self::new([x, y], slots.is_some(), matrix);
        tracker.slot = slots.map_or(0, |slots| slots.value() as usize);
        Ok(tracker)
    }

    /// Takes one event. At the end of a report, adds the virtual screen's report to `out`.
    pub fn feed(&mut self, event: InputEvent, view: Option<View>, out: &mut Vec<InputEvent>) {
        use EventSummary::{AbsoluteAxis, Key, Synchronization};
        match (event.destructure(), self.has_slots) {
            (Synchronization(_, SynchronizationCode::SYN_REPORT, _), _) => self.report(view, out),
            (AbsoluteAxis(_, Axis::ABS_MT_SLOT, slot), true) => self.slot = slot as usize,
            (AbsoluteAxis(_, Axis::ABS_MT_TRACKING_ID, id), true) => self.press(id >= 0),
            (Key(_, KeyCode::BTN_TOUCH, down), false) => self.press(down != 0),
            // Should a finger's own release have been lost, this still ends it.
            (Key(_, KeyCode::BTN_TOUCH, 0), true) => {
                for finger in &mut self.fingers {
                    finger.changed |= finger.id.take().is_some();
                }
            }
            (AbsoluteAxis(_, Axis::ABS_MT_POSITION_X, x), true)
            | (AbsoluteAxis(_, Axis::ABS_X, x), false) => self.change(|finger| finger.at[0] = x),
            (AbsoluteAxis(_, Axis::ABS_MT_POSITION_Y, y), true)
            | (AbsoluteAxis(_, Axis::ABS_Y, y), false) => self.change(|finger| finger.at[1] = y),
            _ => {}
        }
    }

    fn press(&mut self, down: bool) {
        let id = down.then_some(self.next_id);
        self.next_id = (self.next_id + i32::from(down)) % LAST_ID;
        self.change(|finger| finger.id = id);
    }

    fn change(&mut self, change: impl FnOnce(&mut Finger)) {
        if let Some(finger) = self.fingers.get_mut(self.slot) {
            change(finger);
            finger.changed = true;
        }
    }

    fn report(&mut self, view: Option<View>, out: &mut Vec<InputEvent>) {
        if !self.fingers.iter().any(|finger| finger.changed) {
            return;
        }
        let axis = |axis: Axis, value| InputEvent::new(EventType::ABSOLUTE.0, axis.0, value);
        for (finger, slot) in self.fingers.iter().zip(0..).filter(|(finger, _)| finger.changed) {
            out.push(axis(Axis::ABS_MT_SLOT, slot));
            out.push(axis(Axis::ABS_MT_TRACKING_ID, finger.id.unwrap_or(-1)));
            if finger.id.is_some() {
                let [x, y] = self.place(finger.at, view);
                out.extend([axis(Axis::ABS_MT_POSITION_X, x), axis(Axis::ABS_MT_POSITION_Y, y)]);
            }
        }
        // For programs that know only one finger.
        let first = self.fingers.iter().find(|finger| finger.id.is_some());
        out.push(InputEvent::new(EventType::KEY.0, KeyCode::BTN_TOUCH.0, first.is_some().into()));
        if let Some([x, y]) = first.map(|finger| self.place(finger.at, view)) {
            out.extend([axis(Axis::ABS_X, x), axis(Axis::ABS_Y, y)]);
        }
        self.fingers.iter_mut().for_each(|finger| finger.changed = false);
    }

    fn place(&self, raw: [i32; 2], view: Option<View>) -> [i32; 2] {
        let [x, y] = [0, 1].map(|i| {
            let (least, most) =
                (f64::from(self.axes[i].minimum()), f64::from(self.axes[i].maximum()));
            (f64::from(raw[i]) - least) / (most - least).max(1.0)
        });
        let [a, b, c, d, e, f] = self.matrix;
        let glass = [a * x + b * y + c, d * x + e * y + f];
        let point =
            view.map_or(glass, |view| view.geometry.source_point(glass, view.panel_quarter_turns));
        point.map(|share| (share.clamp(0.0, 1.0) * f64::from(RANGE)).round() as i32)
    }
}

/// A grabbed touch screen's virtual twin.
#[derive(Debug)]
pub(super) struct Relay {
    tracker: Tracker,
    output: VirtualDevice,
    report: Vec<InputEvent>,
}

impl Relay {
    /// Whether `device` is the touch screen that `input.touch` asks for.
    pub fn wants(device: &Device, wanted: &str) -> bool {
        let touches = device.supported_keys().is_some_and(|keys| keys.contains(KeyCode::BTN_TOUCH));
        let name = device.name().unwrap_or_default().to_lowercase();
        // A touchpad has the same events, and calls itself a pointer.
        let any =
            wanted.eq_ignore_ascii_case("auto") && !device.properties().contains(PropType::POINTER);
        touches && (any || name.contains(&wanted.to_lowercase()))
    }

    pub fn new(device: &mut Device, matrix: [f64; 6]) -> io::Result<Self> {
        let tracker = Tracker::of(device, matrix)?;
        let mut builder = VirtualDevice::builder()
            .map_err(|error| {
                io::Error::other(format!("/dev/uinput: {error}; is the uinput module loaded?"))
            })?
            .name(VIRTUAL_NAME)
            .with_properties(&AttributeSet::from_iter([PropType::DIRECT]))?
            .with_keys(&AttributeSet::from_iter([KeyCode::BTN_TOUCH]))?;
        for (axis, last) in [
            (Axis::ABS_X, RANGE),
            (Axis::ABS_Y, RANGE),
            (Axis::ABS_MT_SLOT, FINGERS as i32 - 1),
            (Axis::ABS_MT_TRACKING_ID, LAST_ID),
            (Axis::ABS_MT_POSITION_X, RANGE),
            (Axis::ABS_MT_POSITION_Y, RANGE),
        ] {
            builder = builder.with_absolute_axis(&UinputAbsSetup::new(
                axis,
                AbsInfo::new(0, 0, last, 0, 0, 0),
            ))?;
        }
        let output = builder.build()?;
        device.grab()?;
        Ok(Self { tracker, output, report: Vec::new() })
    }

    pub fn pass(&mut self, event: InputEvent, view: Option<View>) -> io::Result<()> {
        self.report.clear();
        self.tracker.feed(event, view, &mut self.report);
        if self.report.is_empty() { Ok(()) } else { self.output.emit(&self.report) }
    }
}
