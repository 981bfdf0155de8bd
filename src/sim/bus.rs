//! A [`Bus`] that takes as long as the real one, refuses what the kernel refuses, and reports its
//! traffic.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::conditions::{Delays, JitteryClock};
use super::limits::VirtualPi;
use super::scanout::{Engine, VirtualScanOut};
use super::{Conditions, Event, Traffic};
use crate::bus::{
    Attribute, Board, Buffer, Bus, Clock, Edges, Outputs, Port, ScanOut, Spi, SpiDevice, VideoMode,
    shared_buffers,
};
use crate::{Error, Result};

/// What `setup` raises `bufsiz` to.
pub const RAISED_BUFSIZ: usize = 65_536;
/// spidev.c: the default of `bufsiz`, and `ARCH_DMA_MINALIGN` on arm64.
const BUFSIZ: usize = 4096;
const DMA_ALIGN: usize = 128;
/// pwm-bcm2835.c only writes registers. A backlight device may be a chip on I²C: three bytes of nine
/// clocks at 100 kHz.
const PWM_WRITE_TIME: Duration = Duration::from_micros(2);
const BACKLIGHT_WRITE_TIME: Duration = Duration::from_micros(270);

/// Of every device in the backlight class.
pub(super) const MAX_BRIGHTNESS: i64 = 4095;

pub(super) struct State {
    sink: Box<dyn FnMut(Event) + Send>,
    claimed: BTreeSet<u32>,
    attributes: BTreeMap<String, i64>,
    pub engine: Option<Engine>,
}

#[derive(Clone)]
pub struct VirtualBus {
    pub(super) clock: Arc<dyn Clock>,
    state: Arc<Mutex<State>>,
    pub bufsiz: usize,
    /// From one pulse on a TE line to the next.
    pub tear_period: Duration,
    copies_scans: bool,
    pub(super) conditions: Conditions,
    pub(super) delays: Delays,
}

impl VirtualBus {
    /// `sink` gets every event, in order.
    pub fn new(clock: Arc<dyn Clock>, sink: impl FnMut(Event) + Send + 'static) -> Self {
        let (claimed, attributes) = Default::default();
        let state = State { sink: Box::new(sink), claimed, attributes, engine: None };
        let tear_period = Duration::from_secs(1) / 60;
        let state = Arc::new(Mutex::new(state));
        Self {
            clock,
            state,
            bufsiz: BUFSIZ,
            tear_period,
            copies_scans: true,
            conditions: Conditions::default(),
            delays: Delays::new(0),
        }
    }

    pub fn under(self, conditions: Conditions) -> Self {
        Self { conditions, delays: Delays::new(conditions.seed), ..self }
    }

    /// A bus that nobody listens to, which spares it a copy of every scan.
    pub fn unobserved(clock: Arc<dyn Clock>) -> Self {
        Self { copies_scans: false, bufsiz: RAISED_BUFSIZ, ..Self::new(clock, drop) }
    }

    /// The state, after the scans that a video output has made since it was last looked at.
    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let State { sink, engine, .. } = &mut *state;
        while let Some(scan) = engine.as_mut().and_then(|engine| engine.next_scan(self.clock.now()))
        {
            sink(scan);
        }
        state
    }

    /// Reports everything that has happened up to now.
    pub fn catch_up(&self) {
        drop(self.state());
    }

    fn report(&self, traffic: Traffic) {
        (self.state().sink)(Event { at: self.clock.now(), traffic });
    }
}

impl Bus for VirtualBus {
    fn clock(&self) -> Arc<dyn Clock> {
        let (clock, jitter) = (self.clock.clone(), self.conditions.wake_jitter);
        Arc::new(JitteryClock { clock, delays: self.delays.clone(), jitter })
    }

    fn spi(&self, board: &Board, device: SpiDevice, mode: u8) -> Result<Box<dyn Spi>> {
        Ok(Box::new(VirtualSpi { bus: self.clone(), pi: VirtualPi::new(board), device, mode }))
    }

    fn outputs(&self, board: &Board, lines: &[u32], levels: u64) -> Result<Box<dyn Outputs>> {
        if let Some(line) = lines.iter().find(|line| self.state().claimed.contains(line)) {
            return Err(Error::failure(format!("GPIO {line} is busy")));
        }
        self.state().claimed.extend(lines);
        let mut outputs = VirtualLines {
            bus: self.clone(),
            lines: lines.to_vec(),
            call: VirtualPi::new(board).gpio_call,
        };
        outputs.set(u64::MAX, levels)?;
        Ok(Box::new(outputs))
    }

    fn rising_edges(&self, _: &Board, _: u32) -> Result<Box<dyn Edges>> {
        Ok(Box::new(self.clone()))
    }

    fn attribute(&self, path: &str) -> Result<Box<dyn Attribute>> {
        let (folder, file) = path.rsplit_once('/').unwrap_or_default();
        let exported = self.state().attributes.contains_key(&format!("{folder}/period"));
        if path.starts_with("pwm/") && file != "export" && !exported {
            return Err(Error::failure(format!("{path} does not exist")));
        }
        Ok(Box::new(VirtualFile { bus: self.clone(), path: path.into() }))
    }

    fn read_attribute(&self, path: &str) -> Result<i64> {
        let built_in = path.ends_with("/max_brightness").then_some(MAX_BRIGHTNESS);
        (self.state().attributes.get(path).copied().or(built_in))
            .ok_or_else(|| Error::failure(format!("{path} does not exist")))
    }

    fn pwm_chip(&self, board: &Board) -> Result<u32> {
        Ok(VirtualPi::new(board).pwm_chip())
    }

    fn scan_out(
        &self,
        port: &Port,
        mode: &VideoMode,
        count: usize,
    ) -> Result<(Box<dyn ScanOut>, Vec<Buffer>)> {
        let video = (VirtualPi::new(&port.board).video(port.interface, mode))
            .map_err(|why| Error::failure(format!("the video output refuses the mode: {why}")))?;
        // Padded, as real buffers are.
        let stride = (mode.width() * 4).next_multiple_of(64);
        let (memory, buffers) = shared_buffers(count, stride, mode.height())?;
        self.state().engine = Some(Engine::new(self.copies_scans.then_some(memory), video, stride));
        Ok((
            Box::new(VirtualScanOut { bus: self.clone(), asked: *mode, is_rp1: video.is_rp1 }),
            buffers,
        ))
    }
}

struct VirtualSpi {
    bus: VirtualBus,
    pi: VirtualPi,
    device: SpiDevice,
    mode: u8,
}

impl Spi for VirtualSpi {
    fn bufsiz(&self) -> usize {
        self.bus.bufsiz
    }

    fn write(&mut self, hz: u32, transfers: &[&[u8]]) -> Result<()> {
        let Self { ref bus, pi, device, mode } = *self;
        let lengths = transfers.iter().map(|bytes| bytes.len());
        if lengths.clone().map(|len| len.next_multiple_of(DMA_ALIGN)).sum::<usize>() > bus.bufsiz {
            return Err(Error::failure(format!("{device}: message too long")));
        }
        let since = bus.clock.now() + pi.spi_call;
        bus.clock.sleep_until(
            since + lengths.map(|len| pi.transfer_time(device, hz, len)).sum::<Duration>(),
        );
        bus.report(Traffic::Spi {
            device,
            since,
            hz: pi.spi_hz(hz),
            mode,
            bytes: transfers.concat(),
        });
        Ok(())
    }
}

struct VirtualLines {
    bus: VirtualBus,
    lines: Vec<u32>,
    call: Duration,
}

impl Outputs for VirtualLines {
    fn set(&mut self, mask: u64, levels: u64) -> Result<()> {
        self.bus.clock.sleep(self.call);
        let chosen = self.lines.iter().enumerate().filter(|(i, _)| mask >> i & 1 == 1);
        self.bus.report(Traffic::Lines(
            chosen.map(|(i, &line)| (line, Some(levels >> i & 1 == 1))).collect(),
        ));
        Ok(())
    }
}

impl Drop for VirtualLines {
    fn drop(&mut self) {
        self.bus.state().claimed.retain(|line| !self.lines.contains(line));
        self.bus.report(Traffic::Lines(self.lines.iter().map(|&line| (line, None)).collect()));
    }
}

impl Edges for VirtualBus {
    fn wait(&mut self, timeout: Duration) -> Result<bool> {
        let (now, period) = (self.clock.now().as_nanos(), self.tear_period.as_nanos());
        let until_edge = Duration::from_nanos((period - now % period) as u64);
        self.clock.sleep(until_edge.min(timeout));
        Ok(until_edge <= timeout)
    }
}

struct VirtualFile {
    bus: VirtualBus,
    path: String,
}

impl Attribute for VirtualFile {
    fn write(&mut self, value: u64) -> Result<()> {
        let is_pwm = self.path.starts_with("pwm/");
        self.bus.clock.sleep(if is_pwm { PWM_WRITE_TIME } else { BACKLIGHT_WRITE_TIME });
        let (folder, file) = self.path.rsplit_once('/').unwrap_or_default();
        let mut state = self.bus.state();
        let sibling =
            |name: &str| state.attributes.get(&format!("{folder}/{name}")).copied().unwrap_or(0);
        let refused = match file {
            "duty_cycle" => sibling("period") == 0 || value as i64 > sibling("period"),
            "period" => (value as i64) < sibling("duty_cycle"),
            _ => false,
        };
        if refused {
            return Err(Error::failure(format!("{} refuses {value}", self.path)));
        }
        match file {
            "export" => {
                _ = state.attributes.entry(format!("{folder}/pwm{value}/period")).or_insert(0)
            }
            _ => _ = state.attributes.insert(self.path.clone(), value as i64),
        }
        drop(state);
        self.bus.report(Traffic::Attribute { path: self.path.clone(), value });
        Ok(())
    }
}
