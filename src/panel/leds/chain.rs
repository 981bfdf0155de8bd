//! From a picture's codes to the bytes of each chain, and out on their buses side by side.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::LedWiring;
use crate::bus::{Board, Bus, Clock, Notify, Priority, Spi, TRANSFER_ALIGN, Time, Worker};
use crate::{Error, Result};

/// An APA102's three start bits and full gain. A lower gain adds a slow PWM that flickers.
const CLOCKED_HEAD: u8 = 0xff;
/// Far longer than the longest frame takes.
const PATIENCE: Duration = Duration::from_secs(30);

struct Encoder {
    /// The cell of each channel that is sent.
    channels: Vec<Option<usize>>,
    cells: usize,
    is_wide: bool,
    /// The SPI bytes for each byte of a one-wire chain, and how many they are.
    pulses: Option<(Box<[[u8; 8]; 256]>, usize)>,
}

impl Encoder {
    fn new(wiring: &LedWiring) -> Self {
        let (settings, spec) = (&wiring.settings, wiring.settings.chip.spec());
        let length = settings.zero.len();
        let patterns =
            [&settings.zero, &settings.one].map(|bits| u64::from_str_radix(bits, 2).unwrap_or(0));
        let pulses = |byte: usize| {
            let bits = (0..8).rev().fold(0, |bits, bit| bits << length | patterns[byte >> bit & 1]);
            (bits << (64 - 8 * length)).to_be_bytes()
        };
        Self {
            channels: settings
                .order()
                .chars()
                .map(|letter| settings.cells().name().find(letter))
                .collect(),
            cells: settings.cells().count(),
            is_wide: spec.bits == 16,
            pulses: spec.pulses.map(|_| (Box::new(std::array::from_fn(pulses)), length)),
        }
    }

    /// What it does not write stays zero.
    fn encode(&self, codes: &[u16], pixels: &[usize], frame: &mut [u8]) {
        let bytes_of = |&pixel: &usize| {
            let code =
                move |cell: &Option<usize>| cell.map_or(0, |cell| codes[pixel * self.cells + cell]);
            self.channels.iter().flat_map(move |cell| {
                code(cell).to_be_bytes().into_iter().skip(usize::from(!self.is_wide))
            })
        };
        if let Some((pulses, length)) = &self.pulses {
            for (out, byte) in frame.chunks_exact_mut(*length).zip(pixels.iter().flat_map(bytes_of))
            {
                out.copy_from_slice(&pulses[usize::from(byte)][..*length]);
            }
        } else {
            let bytes =
                pixels.iter().flat_map(|pixel| [CLOCKED_HEAD].into_iter().chain(bytes_of(pixel)));
            frame[4..].iter_mut().zip(bytes).for_each(|(out, byte)| *out = byte);
        }
    }
}

struct Chain {
    spi: Box<dyn Spi>,
    hz: u32,
    frame: Vec<u8>,
    outcome: Result<()>,
}

impl Chain {
    /// Only a clocked chain's frame is ever longer than one message.
    fn send(&mut self) {
        let longest = (self.spi.bufsiz() / TRANSFER_ALIGN * TRANSFER_ALIGN).max(1);
        self.outcome =
            self.frame.chunks(longest).try_for_each(|part| self.spi.write(self.hz, &[part]));
    }
}

/// The lock passes by turns between the sender and the chain's thread, and is never contended.
type SharedChain = Arc<Mutex<Chain>>;

fn lock(chain: &SharedChain) -> MutexGuard<'_, Chain> {
    chain.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A transfer blocks, so each bus after the first has a thread.
struct Sender {
    start: Arc<dyn Notify>,
    done: Arc<dyn Notify>,
    worker: Worker<()>,
}

pub struct Chains {
    encoder: Encoder,
    pixels: Vec<usize>,
    chains: Vec<SharedChain>,
    senders: Vec<Sender>,
    is_stopping: Arc<AtomicBool>,
    clock: Arc<dyn Clock>,
    reset: Duration,
    latched_by: Time,
}

impl Chains {
    pub fn open(wiring: &LedWiring, board: &Board, bus: &dyn Bus) -> Result<Self> {
        let (settings, clock) = (&wiring.settings, bus.clock());
        let mut all = Self {
            encoder: Encoder::new(wiring),
            pixels: wiring.pixels().collect(),
            chains: Vec::new(),
            senders: Vec::new(),
            is_stopping: Arc::default(),
            reset: settings.reset(),
            latched_by: Time::ZERO,
            clock,
        };
        for &device in settings.buses() {
            let mut spi = bus.spi(board, device, 0)?;
            if spi.bufsiz() < wiring.bufsiz() {
                return Err(Error::failure(format!(
                    "{device} takes {} bytes at once, and a frame of {} would be split; add \
                     spidev.bufsiz=65536 to /boot/firmware/cmdline.txt and reboot",
                    spi.bufsiz(),
                    wiring.frame_bytes()
                )));
            }
            // MOSI may rest high, or another process may have died in mid-frame.
            spi.write(settings.hz(), &[&[0; 4]])?;
            let chain = Chain {
                spi,
                hz: settings.hz(),
                frame: vec![0; wiring.frame_bytes()],
                outcome: Ok(()),
            };
            all.chains.push(Arc::new(Mutex::new(chain)));
        }
        for chain in &all.chains[1..] {
            let chain = chain.clone();
            let (start, done) = (all.clock.notify()?, all.clock.notify()?);
            let (started, finished, is_stopping) =
                (start.clone(), done.clone(), all.is_stopping.clone());
            let work = move || loop {
                let has_frame = started.wait_until(Time::from_secs(u32::MAX.into()));
                if is_stopping.load(SeqCst) {
                    return;
                }
                if has_frame {
                    lock(&chain).send();
                    finished.wake();
                }
            };
            let worker = Worker::spawn(&all.clock, "chain", Priority::default(), work)?;
            all.senders.push(Sender { start, done, worker });
        }
        all.pause(all.reset);
        Ok(all)
    }

    /// Keeps the wires quiet for `time` from now.
    pub fn pause(&mut self, time: Duration) {
        self.latched_by = self.clock.now() + time;
    }

    /// Every chain is sent to, even if one fails.
    pub fn send(&mut self, codes: &[u16]) -> Result<()> {
        for (chain, pixels) in
            self.chains.iter().zip(self.pixels.chunks(self.pixels.len() / self.chains.len()))
        {
            self.encoder.encode(codes, pixels, &mut lock(chain).frame);
        }
        self.clock.sleep_until(self.latched_by);
        self.senders.iter().for_each(|sender| sender.start.wake());
        lock(&self.chains[0]).send();
        let limit = self.clock.now() + PATIENCE;
        let late = self.senders.iter().filter(|sender| !sender.done.wait_until(limit)).count();
        self.pause(self.reset);
        match late {
            0 => self.chains.iter().try_for_each(|chain| lock(chain).outcome.clone()),
            _ => Err(Error::failure("a chain's transfer did not end")),
        }
    }
}

impl Drop for Chains {
    fn drop(&mut self) {
        self.is_stopping.store(true, SeqCst);
        for sender in self.senders.drain(..) {
            sender.start.wake();
            sender.worker.join();
        }
        // Whoever opens the bus next must not run into the pause.
        self.clock.sleep_until(self.latched_by);
    }
}
