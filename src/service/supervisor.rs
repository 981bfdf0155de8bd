//! Keeps the output running: parks it when blanked, and starts it again after a fault.

use std::sync::Arc;

use super::retry::Retry;
use crate::Result;
use crate::bus::{Bus, Clock};
use crate::sequencer::{Counters, OutputConfig, Parked, Sequencer};

pub struct Supervisor {
    bus: Arc<dyn Bus>,
    clock: Arc<dyn Clock>,
    pub config: OutputConfig,
    pub output: Option<Sequencer>,
    parked: Parked,
    pub counters: Arc<Counters>,
    pub retry: Retry,
    pub blanked: bool,
    /// The output is new, and its slots hold nothing.
    pub is_fresh: bool,
}

impl Supervisor {
    pub fn start(config: OutputConfig, bus: Arc<dyn Bus>) -> Result<Self> {
        let (parked, counters, retry) = Default::default();
        let (clock, output) = (bus.clock(), None);
        let mut supervisor = Self {
            bus,
            clock,
            config,
            output,
            parked,
            counters,
            retry,
            blanked: false,
            is_fresh: false,
        };
        supervisor.open().map(|()| supervisor)
    }

    fn open(&mut self) -> Result<()> {
        self.parked = Parked::default();
        self.output = Some(Sequencer::start(&self.config, &*self.bus, self.counters.clone())?);
        self.is_fresh = true;
        Ok(())
    }

    /// Darkens and stops the output, and keeps its devices.
    pub fn park(&mut self) {
        if let Some(mut output) = self.output.take() {
            let (parked, fault) = output.stop();
            self.parked = parked;
            fault
                .into_iter()
                .for_each(|fault| self.retry.failed("output", fault, self.clock.now()));
        }
    }

    /// Brings the output to the state that it should be in.
    pub fn tend(&mut self) {
        if self.blanked || self.output.as_ref().is_some_and(Sequencer::has_failed) {
            self.park();
        }
        if self.output.is_none()
            && !self.blanked
            && self.clock.now() >= self.retry.due
            && let Err(fault) = self.open()
        {
            self.retry.failed("output", fault, self.clock.now());
        }
    }

    /// Changes over to other hardware. If that does not open, the old is back at the next
    /// [`Self::tend`].
    pub fn replace(&mut self, config: OutputConfig) -> Result<()> {
        if config == self.config {
            return Ok(());
        }
        self.park();
        let old = std::mem::replace(&mut self.config, config);
        self.open().inspect_err(|_| self.config = old)
    }
}
