//! Frames from one output into one ring.

use std::time::Duration;

use super::Options;
use super::capture::{Capture, Frame, protocol};
use super::compositor::Compositor;
use super::deliver::{Delivery, Pose};
use super::resize::resize;
use super::setup::touch_advice;
use super::stop::Stop;
use crate::Result;
use crate::frame::ring::Producer;

/// How often a still desktop is left for a look at whether the ring has been replaced.
const LOOK_EVERY: Duration = Duration::from_secs(2);

pub struct Session<'a> {
    ring: &'a mut Producer,
    compositor: Compositor,
    output: usize,
    pointer: bool,
    capture: Capture,
}

impl<'a> Session<'a> {
    pub fn open(ring: &'a mut Producer, options: &Options, stop: &Stop) -> Result<Self> {
        let mut compositor = Compositor::connect(stop)?;
        let start = protocol(&compositor)?;
        let output = compositor.choose(options.output.as_deref())?;
        let chosen = compositor.state.outputs[output].clone();
        if options.resize && chosen.is_headless {
            resize(
                &mut compositor,
                &chosen.name,
                ring.advice.shape.turned(u32::from(chosen.transform) as u8),
            )?;
        }
        Ok(Self {
            ring,
            compositor,
            output,
            pointer: options.pointer,
            capture: start(&chosen.proxy, options.pointer),
        })
    }

    /// Counts in `frames` those that came. Ends without an error when something has changed.
    pub fn run(mut self, frames: &mut u64) -> Result<()> {
        let mut delivery: Option<Delivery> = None;
        loop {
            self.capture.begin(&mut self.compositor);
            if !self.wait_for(|frame| frame.offer.is_some())? {
                return Ok(());
            }
            let (offer, pose) = (self.compositor.state.frame.offer.as_ref(), self.pose());
            let delivery = match &mut delivery {
                Some(delivery) if offer == Some(&delivery.offer) && pose == delivery.pose => {
                    delivery
                }
                stale => stale.insert(self.prepare(pose)?),
            };
            let slot = self.ring.free_slot();
            self.capture.copy(delivery.buffer(slot), delivery.offer.size, &self.compositor.handle);
            if !self.wait_for(|frame| frame.is_ready)? {
                return Ok(());
            }
            *frames += 1;
            if self.pose() == pose {
                delivery.publish(self.ring, slot, self.compositor.state.frame.damage.take())?;
            } else {
                // Only the frame itself says how it lies. It must be asked for again, changed or not.
                self.capture = self.restart_capture()?;
            }
        }
    }

    fn pose(&self) -> Pose {
        let state = &self.compositor.state;
        let transform = state.frame.transform.unwrap_or(state.outputs[self.output].transform);
        Pose { transform, upside_down: state.frame.upside_down }
    }

    fn prepare(&self, pose: Pose) -> Result<Delivery> {
        let state = &self.compositor.state;
        let delivery = Delivery::new(
            &self.compositor,
            self.ring,
            state.frame.offer.clone().unwrap_or_default(),
            pose,
        )?;
        log::info!(
            "capturing {} at {} by {}, {}",
            state.outputs[self.output].name,
            delivery.offer.size,
            self.capture.name(),
            if delivery.is_direct() {
                "straight into the ring"
            } else {
                "and converting it for the ring"
            }
        );
        if state.outputs.len() > 1 {
            log::info!("{}", touch_advice(&state.outputs[self.output].name));
        }
        Ok(delivery)
    }

    /// A new session's first frame does not wait for a change.
    fn restart_capture(&mut self) -> Result<Capture> {
        self.capture.destroy();
        Ok(protocol(&self.compositor)?(
            &self.compositor.state.outputs[self.output].proxy,
            self.pointer,
        ))
    }

    /// False if the frame, the outputs or the ring change first.
    fn wait_for(&mut self, is_done: fn(&Frame) -> bool) -> Result<bool> {
        loop {
            let state = &self.compositor.state;
            if state.frame.has_failed || state.outputs_changed || !self.ring.is_current() {
                return Ok(false);
            }
            if is_done(&state.frame) {
                return Ok(true);
            }
            self.compositor.dispatch(LOOK_EVERY)?;
        }
    }
}
