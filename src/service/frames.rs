//! The frame path: from the source, through colour and packing, into the sequencer's slots.

use std::ops::Range;

use super::Plan;
use super::retry::Retry;
use crate::Error;
use crate::bus::Time;
use crate::frame::ring::SubframeRing;
use crate::sequencer::{SLOTS, Sequencer};
use crate::source::{Due, Source, Update};

/// The sub-frame ring, and the emitters' names for it.
pub type Export = (SubframeRing, Vec<String>);

pub struct FramePath {
    pub source: Box<dyn Source>,
    pub faults: Retry,
    pub export: Option<Export>,
    /// How many different pictures the source has given.
    pub pictures: u64,
    /// The fault that the source gave last time it was asked.
    pub last_fault: Option<Error>,
    pub has_ended: bool,
    /// The rows in which each slot is behind the picture.
    dirty: [Range<usize>; SLOTS],
    must_publish: bool,
    must_plan_light: bool,
    /// The source has been asked for a frame, so its picture is worth showing.
    has_asked: bool,
    light_planned_at: Option<Time>,
}

impl FramePath {
    pub fn new(source: Box<dyn Source>) -> Self {
        Self {
            source,
            faults: Retry::default(),
            export: None,
            pictures: 0,
            last_fault: None,
            has_ended: false,
            dirty: Default::default(),
            must_publish: false,
            must_plan_light: false,
            has_asked: false,
            light_planned_at: None,
        }
    }

    /// Starts afresh under a new plan, and on `source` if one is given.
    pub fn restart(&mut self, source: Option<Box<dyn Source>>) {
        if let Some(source) = source {
            self.source = source;
            self.faults.due = Time::ZERO;
            self.has_asked = false;
        }
        // The source's next frame gives the error again.
        let _ = self.source.start();
        self.dirty = Default::default();
        self.light_planned_at = None;
        self.must_plan_light = true;
        self.mark_dirty(0..usize::MAX);
    }

    pub fn mark_dirty(&mut self, rows: Range<usize>) {
        let rows = rows.start..rows.end.min(self.source.picture().size.height);
        for dirty in &mut self.dirty {
            let known = if Range::is_empty(dirty) { &rows } else { &*dirty };
            *dirty = known.start.min(rows.start)..known.end.max(rows.end);
        }
        self.must_publish = true;
    }

    /// Whether the picture as it is now has been handed over.
    pub fn is_published(&self) -> bool {
        !self.must_publish
    }

    pub fn source_due(&mut self, now: Time) -> Due<'_> {
        match self.faults.due {
            _ if self.has_ended => Due::NEVER,
            retry_at if now < retry_at => Due::at(retry_at),
            _ => self.source.due(now),
        }
    }

    pub fn take_frame(&mut self, now: Time) {
        self.has_asked = true;
        match self.source.next(now) {
            Ok(Update::Ended) => self.has_ended = true,
            Ok(Update::Unchanged) => self.last_fault = None,
            Ok(Update::Changed(rows)) => {
                self.last_fault = None;
                self.pictures += 1;
                self.must_plan_light = true;
                self.mark_dirty(rows);
            }
            Err(fault) => {
                self.last_fault = Some(fault.clone());
                self.faults.failed("source", fault, now);
            }
        }
    }

    /// When [`Self::render`] has work that does not hang on the source.
    pub fn render_due(&self, plan: &Plan) -> Time {
        match self.has_asked {
            true if self.must_publish => Time::ZERO,
            true => self.light_due(plan).unwrap_or(Time::MAX),
            false => Time::MAX,
        }
    }

    /// Light that is on the move needs a step each frame, whatever the source does.
    fn light_due(&self, plan: &Plan) -> Option<Time> {
        let next = self.light_planned_at? + plan.output.schedule.frame_time();
        (!plan.converter.is_settled()).then_some(next)
    }

    /// Moves the light, and hands `sequencer` a frame if anything has changed.
    pub fn render(&mut self, plan: &mut Plan, sequencer: &Sequencer, now: Time) {
        if !self.has_asked {
            return;
        }
        if self.must_plan_light || self.light_due(plan).is_some_and(|due| due <= now) {
            self.plan_light(plan, now);
        }
        let Some(mut slot) = self.must_publish.then(|| sequencer.claim()).flatten() else { return };
        let (converter, picture) = (&plan.converter, self.source.picture());
        let rows = std::mem::take(&mut self.dirty[slot.index]);
        plan.renderer.render(converter, picture, rows, &mut slot.buffers);
        slot.light = *converter.light();
        slot.picture = self.pictures;
        sequencer.publish(slot);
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

    fn plan_light(&mut self, plan: &mut Plan, now: Time) {
        let elapsed = now - self.light_planned_at.replace(now).unwrap_or(now);
        // The light does not jump just because the picture before stood still for long.
        let elapsed = elapsed.min(plan.output.schedule.frame_time() * 2);
        let replanned = plan.converter.plan(self.source.picture(), elapsed);
        self.must_plan_light = false;
        self.must_publish |= replanned.light;
        if replanned.cells {
            self.mark_dirty(0..usize::MAX);
        }
    }
}
