//! The ring of frames between the core and the output. Neither side ever waits for the other.
//!
//! A slot belongs to whoever holds it. The output holds the frame that it shows and, until the
//! first scan of a new one is done, the frame before; the core fills the third.

use crossbeam_queue::ArrayQueue;

use crate::bus::Buffer;
use crate::frame::Light;

pub const SLOTS: usize = 3;

/// One frame, ready for the wire.
pub struct Slot {
    /// Which of the [`SLOTS`] this is.
    pub index: usize,
    /// `[plane][phase]`
    pub buffers: Vec<Buffer>,
    pub light: Light,
}

pub struct Exchange {
    free: ArrayQueue<Slot>,
    newest: ArrayQueue<Slot>,
}

impl Exchange {
    pub fn new(mut buffers: Vec<Buffer>) -> Self {
        let (free, each) = (ArrayQueue::new(SLOTS), buffers.len() / SLOTS);
        for index in 0..SLOTS {
            let buffers = buffers.drain(..each).collect();
            let _ = free.push(Slot { index, buffers, light: Light::default() });
        }
        Self { free, newest: ArrayQueue::new(1) }
    }

    /// A slot for the core: a free one, or else a frame that was never shown.
    pub fn claim(&self) -> Option<Slot> {
        // The output may free one slot and take the other between the first two looks.
        self.free.pop().or_else(|| self.newest.pop()).or_else(|| self.free.pop())
    }

    /// Makes `slot` the next to be shown. Nothing queues: it replaces one that is still waiting.
    pub fn publish(&self, slot: Slot) {
        if let Some(unshown) = self.newest.force_push(slot) {
            self.release(unshown);
        }
    }

    pub fn take_newest(&self) -> Option<Slot> {
        self.newest.pop()
    }

    pub fn release(&self, slot: Slot) {
        let _ = self.free.push(slot);
    }
}
