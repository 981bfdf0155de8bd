//! Three buffers that pass between a producer and a consumer. Every call is wait-free: a few
//! atomic operations and no loop, so a thread that is preempted anywhere holds nobody up.
//!
//! A slot belongs to whoever has taken its number out of `free` or `newest`. The consumer holds the
//! frame that it shows and, until the first scan of a new one is done, the frame before; the
//! producer fills the third.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{AcqRel, Acquire};

// The model checker compiles this file against its own versions of these.
use super::sync::{AtomicUsize, Mutex};

pub const SLOTS: usize = 3;
const NONE: usize = SLOTS;

pub struct Slot<T> {
    /// Which of the [`SLOTS`] this is.
    pub index: usize,
    content: T,
}

impl<T> Deref for Slot<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.content
    }
}

impl<T> DerefMut for Slot<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.content
    }
}

pub struct Exchange<T> {
    /// Only a slot's owner touches its cell, so the lock is never contended. It stands in for an
    /// `UnsafeCell`, and is only ever tried.
    cells: [Mutex<Option<T>>; SLOTS],
    /// A bit for each free slot. Only the producer clears one.
    free: AtomicUsize,
    newest: AtomicUsize,
}

impl<T> Exchange<T> {
    pub fn new(mut content: impl FnMut() -> T) -> Self {
        Self {
            cells: std::array::from_fn(|_| Mutex::new(Some(content()))),
            free: AtomicUsize::new((1 << SLOTS) - 1),
            newest: AtomicUsize::new(NONE),
        }
    }

    /// A slot for the producer: a free one, or else a frame that was never shown.
    pub fn claim(&self) -> Option<Slot<T>> {
        // The consumer may free one slot and take the other between the first two looks.
        self.take_free().or_else(|| self.take_newest()).or_else(|| self.take_free())
    }

    /// Makes `slot` the next to be shown. Nothing queues: it replaces one that is still waiting.
    pub fn publish(&self, slot: Slot<T>) {
        let unshown = self.newest.swap(self.put(slot), AcqRel);
        if unshown != NONE {
            self.free.fetch_or(1 << unshown, AcqRel);
        }
    }

    pub fn take_newest(&self) -> Option<Slot<T>> {
        self.take(self.newest.swap(NONE, AcqRel))
    }

    pub fn release(&self, slot: Slot<T>) {
        self.free.fetch_or(1 << self.put(slot), AcqRel);
    }

    fn take_free(&self) -> Option<Slot<T>> {
        let index = (self.free.load(Acquire).trailing_zeros() as usize).min(NONE);
        self.free.fetch_and(!(1 << index), AcqRel);
        self.take(index)
    }

    fn take(&self, index: usize) -> Option<Slot<T>> {
        let content = self.cells.get(index)?.try_lock().ok()?.take()?;
        Some(Slot { index, content })
    }

    fn put(&self, Slot { index, content }: Slot<T>) -> usize {
        if let Ok(mut cell) = self.cells[index].try_lock() {
            *cell = Some(content);
        }
        index
    }
}
