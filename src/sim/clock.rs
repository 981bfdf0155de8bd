//! Virtual time for real threads.
//!
//! Only one thread runs at once, and time stands still while it does. When it sleeps, the thread
//! with the earliest deadline is let go and the clock jumps there. The service's code is unchanged,
//! every run is the same, and an hour of sub-frames takes seconds.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use crate::bus::{Clock, Notify, Priority, Time};
use crate::{Error, Result};

const NOBODY: usize = usize::MAX;

struct Sleeper {
    /// The deadline, and then the order of falling asleep.
    wake: (Time, u64),
    turn: Arc<Condvar>,
}

struct State {
    now: Time,
    sleeps: u64,
    running: usize,
    threads: Vec<Option<Sleeper>>,
}

impl State {
    fn add_thread(&mut self) -> usize {
        let id = self.threads.iter().position(Option::is_none).unwrap_or(self.threads.len());
        self.threads.resize_with(self.threads.len().max(id + 1), || None);
        self.threads[id] = Some(Sleeper { wake: (self.now, self.sleeps), turn: Arc::default() });
        id
    }

    fn set_alarm(&mut self, id: usize, deadline: Time) {
        self.sleeps += 1;
        if let Some(Some(sleeper)) = self.threads.get_mut(id) {
            sleeper.wake = (deadline.max(self.now), self.sleeps);
        }
    }

    fn run_earliest(&mut self) {
        let sleepers =
            self.threads.iter().enumerate().filter_map(|(id, s)| Some((id, s.as_ref()?)));
        if let Some((id, sleeper)) = sleepers.min_by_key(|(_, sleeper)| sleeper.wake) {
            if id != self.running {
                sleeper.turn.notify_one();
            }
            self.now = sleeper.wake.0;
            self.running = id;
        }
    }
}

/// The thread that makes it is its first thread.
#[derive(Clone)]
pub struct VirtualClock(Arc<Mutex<State>>);

impl Default for VirtualClock {
    fn default() -> Self {
        let mut state = State { now: Time::ZERO, sleeps: 0, running: 0, threads: Vec::new() };
        state.add_thread();
        Self(Arc::new(Mutex::new(state)))
    }
}

impl VirtualClock {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn await_turn(state: MutexGuard<'_, State>, id: usize) {
    let others_run = state.running != id;
    if let Some(turn) = state.threads[id].as_ref().filter(|_| others_run).map(|s| s.turn.clone()) {
        drop(turn.wait_while(state, |state| state.running != id));
    }
}

impl Clock for VirtualClock {
    fn now(&self) -> Time {
        self.state().now
    }

    fn sleep_until(&self, deadline: Time) {
        let mut state = self.state();
        let me = state.running;
        state.set_alarm(me, deadline);
        state.run_earliest();
        await_turn(state, me);
    }

    fn notify(&self) -> Result<Arc<dyn Notify>> {
        Ok(Arc::new(VirtualNotify {
            clock: self.clone(),
            rung: false.into(),
            waiter: NOBODY.into(),
        }))
    }

    fn spawn(
        &self,
        name: &str,
        _: Priority,
        work: Box<dyn FnOnce() + Send>,
    ) -> Result<JoinHandle<()>> {
        /// Hands the turn on when the thread ends, by a panic too.
        struct Leave(VirtualClock, usize);
        impl Drop for Leave {
            fn drop(&mut self) {
                let mut state = self.0.state();
                state.threads[self.1] = None;
                if state.running == self.1 {
                    state.run_earliest();
                }
            }
        }
        let leave = Leave(self.clone(), self.state().add_thread());
        let thread = move || {
            let leave = leave;
            await_turn(leave.0.state(), leave.1);
            work();
        };
        (std::thread::Builder::new().name(name.into()).spawn(thread)).map_err(|e| {
            Error::failure(format!("cannot start the {name} thread: {e}")).caused_by(e)
        })
    }
}

struct VirtualNotify {
    clock: VirtualClock,
    rung: AtomicBool,
    waiter: AtomicUsize,
}

impl Notify for VirtualNotify {
    fn wake(&self) {
        self.rung.store(true, SeqCst);
        self.clock.state().set_alarm(self.waiter.load(SeqCst), Time::ZERO);
    }

    fn wait_until(&self, deadline: Time) -> bool {
        if !self.rung.load(SeqCst) {
            self.waiter.store(self.clock.state().running, SeqCst);
            self.clock.sleep_until(deadline);
            self.waiter.store(NOBODY, SeqCst);
        }
        self.rung.swap(false, SeqCst)
    }
}
