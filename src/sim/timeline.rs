//! What happened when, for a timing diagram of the rig's first frames.

use std::time::Duration;

use crate::bus::{SpiDevice, Time};

/// Traffic with gaps shorter than this is drawn as one block.
const GAP: Duration = Duration::from_micros(60);
const MOST_SPANS: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    Scan,
    Spi(SpiDevice),
    Rail(usize),
    Emitter(usize),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    pub lane: Lane,
    pub from: Time,
    pub to: Time,
    /// An emitter's mean level, or a rail's volts; else 1.
    pub value: f64,
}

#[derive(Default)]
pub struct Timeline {
    pub spans: Vec<Span>,
    /// Set when the first light comes.
    pub until: Option<Time>,
}

impl Timeline {
    pub fn add(&mut self, lane: Lane, from: Time, to: Time, value: f64) {
        if self.until.is_some_and(|until| from > until) || self.spans.len() == MOST_SPANS {
            return;
        }
        match self.spans.iter_mut().rfind(|span| span.lane == lane) {
            Some(last) if last.value == value && from <= last.to + GAP => last.to = to,
            _ => self.spans.push(Span { lane, from, to, value }),
        }
    }
}
