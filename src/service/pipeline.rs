//! The frame loop: source, colour, wire, and on to the sequencer. `run` and `simulate` differ only
//! in the bus that they give it.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::Renderer;
use super::retry::Retry;
use super::supervisor::Supervisor;
use crate::Result;
use crate::bus::{Bus, Clock, Time};
use crate::color::Converter;
use crate::frame::ring::SubframeRing;
use crate::profile::Profile;
use crate::sequencer::SLOTS;
use crate::source::{Source, Update};

/// The longest that one step waits for the source, and so that a command waits for its turn.
const STEP: Duration = Duration::from_millis(100);

pub struct Pipeline {
    // First, so that it is dropped first: the light goes out before anything else is tidied.
    pub(super) supervisor: Supervisor,
    pub(super) source_retry: Retry,
    pub(super) export: Option<(SubframeRing, Vec<String>)>,
    clock: Arc<dyn Clock>,
    source: Box<dyn Source>,
    converter: Converter,
    renderer: Renderer,
    /// The rows in which each slot is behind the picture.
    stale: [Range<usize>; SLOTS],
    must_publish: bool,
    must_plan: bool,
    planned_at: Option<Time>,
    brightness: f32,
}

impl Pipeline {
    /// Opens the hardware. The light stays out until a picture has reached the glass.
    pub fn start(profile: &Profile, bus: Arc<dyn Bus>, source: Box<dyn Source>) -> Result<Self> {
        let (config, converter) = (profile.output_config()?, profile.converter()?);
        Ok(Self {
            renderer: Renderer::new(config.panel.wire, config.planes(), profile.timing.threads)?,
            clock: bus.clock(),
            supervisor: Supervisor::start(config, bus)?,
            source_retry: Retry::default(),
            export: None,
            source,
            converter,
            stale: Default::default(),
            must_publish: false,
            must_plan: false,
            planned_at: None,
            brightness: 1.0,
        })
    }

    /// Goes over to `profile` between two frames, and to `source` if one is given. On an error
    /// nothing has changed.
    pub fn change(&mut self, profile: &Profile, source: Option<Box<dyn Source>>) -> Result<()> {
        let (config, converter) = (profile.output_config()?, profile.converter()?);
        let renderer = Renderer::new(config.panel.wire, config.planes(), profile.timing.threads)?;
        self.supervisor.replace(config)?;
        self.converter = converter;
        self.renderer = renderer;
        if let Some(source) = source {
            self.source = source;
        }
        self.stale = Default::default();
        self.planned_at = None;
        self.must_plan = true;
        self.touch(0..usize::MAX);
        Ok(())
    }

    /// Takes one frame from the source, if one comes, and passes it on. False when the source ends.
    pub fn step(&mut self) -> bool {
        self.supervisor.tend();
        if let Some(output) = &self.supervisor.output {
            output.set_brightness(self.brightness);
        }
        if std::mem::take(&mut self.supervisor.is_fresh) {
            self.touch(0..usize::MAX);
        }
        match self.wait_for_frame() {
            Update::Ended => return false,
            Update::Unchanged => {}
            Update::Changed(rows) => {
                self.must_plan = true;
                self.touch(rows);
            }
        }
        if std::mem::take(&mut self.must_plan) || !self.converter.is_settled() {
            let now = self.clock.now();
            let elapsed = now - self.planned_at.replace(now).unwrap_or(now);
            // The light does not jump just because the picture before stood still for long.
            let replanned =
                self.converter.plan(self.source.picture(), elapsed.min(self.frame_time() * 2));
            self.must_publish |= replanned.light;
            if replanned.cells {
                self.touch(0..usize::MAX);
            }
        }
        self.publish();
        true
    }

    fn frame_time(&self) -> Duration {
        self.supervisor.config.schedule.frame_time()
    }

    fn wait_for_frame(&mut self) -> Update {
        let now = self.clock.now();
        if self.supervisor.blanked || now < self.source_retry.due {
            let due = if self.supervisor.blanked { Time::MAX } else { self.source_retry.due };
            self.clock.sleep_until(due.min(now + STEP));
            return Update::Unchanged;
        }
        // Light that is still on the move needs a step each frame, whatever the source does.
        let busy = self.must_publish || !self.converter.is_settled();
        self.source.next(if busy { self.frame_time().min(STEP) } else { STEP }).unwrap_or_else(
            |fault| {
                self.source_retry.failed("source", fault, self.clock.now());
                Update::Unchanged
            },
        )
    }

    fn touch(&mut self, rows: Range<usize>) {
        let rows = rows.start..rows.end.min(self.source.picture().size.height);
        for stale in &mut self.stale {
            let known = if Range::is_empty(stale) { &rows } else { &*stale };
            *stale = known.start.min(rows.start)..known.end.max(rows.end);
        }
        self.must_publish = true;
    }

    fn publish(&mut self) {
        let Some(output) = self.supervisor.output.as_ref().filter(|_| self.must_publish) else {
            return;
        };
        let Some(mut slot) = output.claim() else { return };
        let (converter, picture) = (&self.converter, self.source.picture());
        self.renderer.render(
            converter,
            picture,
            std::mem::take(&mut self.stale[slot.index]),
            &mut slot.buffers,
        );
        slot.light = *converter.light();
        output.publish(slot);
        self.must_publish = false;
        if let Some((ring, emitters)) = &mut self.export {
            ring.write(converter.light(), emitters, |planes| {
                converter.convert_rows(picture, 0..picture.size.height, planes);
                if let ([first], repeats) = planes.split_at_mut(converter.planes()) {
                    repeats.iter_mut().for_each(|plane| plane.copy_from_slice(first));
                }
            });
        }
    }

    /// From 0 to 1, in linear light.
    pub fn set_brightness(&mut self, brightness: f32) {
        self.brightness = brightness;
    }

    /// Blanked, the light is out, the panel asleep, and nothing is captured.
    pub fn set_blanked(&mut self, blanked: bool) {
        if std::mem::replace(&mut self.supervisor.blanked, blanked) != blanked {
            self.supervisor.tend();
        }
    }

    /// The last fault, if there has ever been one. The service retries; a simulation gives up.
    pub fn check(&mut self) -> Result<()> {
        self.supervisor.tend();
        let last = self.supervisor.retry.last.as_ref().or(self.source_retry.last.as_ref());
        last.map_or(Ok(()), |(_, fault)| Err(fault.clone()))
    }

    /// Whether the light has stopped moving and the last frame has been handed over.
    pub fn is_settled(&self) -> bool {
        self.converter.is_settled() && !self.must_publish
    }

    pub fn counters(&self) -> &crate::sequencer::Counters {
        &self.supervisor.counters
    }

    pub fn converter(&self) -> &Converter {
        &self.converter
    }

    pub fn source(&self) -> &dyn Source {
        &*self.source
    }
}
