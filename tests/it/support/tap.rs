//! A bus in front of the virtual one, which can count, delay and fail each operation.

use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use primux::Result;
use primux::internals::bus::*;
use primux::internals::failure;
use primux::internals::sim::VirtualBus;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Op {
    Open,
    /// The bus number and the bytes.
    Spi(u8, usize),
    /// The request's first line.
    Lines(u32),
    Attribute,
    Flip,
    /// A thread wakes; only a delay has any effect.
    Wake,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Pass,
    Delay(Duration),
    Fail,
    /// Half of an SPI message goes out, and then it fails.
    Short,
    Panic,
}

type Judge = Box<dyn FnMut(Op) -> Verdict + Send>;

thread_local! {
    /// This thread is in the virtual rig, whose allocations are not the driver's.
    pub static IN_RIG: Cell<bool> = const { Cell::new(false) };
}

#[derive(Clone)]
pub struct Tap {
    bus: VirtualBus,
    judge: Arc<Mutex<Judge>>,
    pub temperature: Arc<Mutex<Option<i64>>>,
}

impl Tap {
    pub fn new(bus: VirtualBus) -> Self {
        Self {
            bus,
            judge: Arc::new(Mutex::new(Box::new(|_| Verdict::Pass))),
            temperature: Arc::default(),
        }
    }

    pub fn judge(&self, judge: impl FnMut(Op) -> Verdict + Send + 'static) {
        *self.judge.lock().unwrap() = Box::new(judge);
    }

    /// Starts a list of every operation from now on.
    pub fn record(&self) -> Arc<Mutex<Vec<Op>>> {
        let ops = Arc::new(Mutex::new(Vec::new()));
        let list = ops.clone();
        self.judge(move |op| {
            list.lock().unwrap().extend((op != Op::Wake).then_some(op));
            Verdict::Pass
        });
        ops
    }

    /// `work` is told whether to stop half way.
    fn pass<T>(&self, op: Op, work: impl FnOnce(bool) -> Result<T>) -> Result<T> {
        let outer = IN_RIG.replace(true);
        let verdict = self.judge.lock().unwrap()(op);
        let result = match (verdict, op) {
            (Verdict::Delay(time), _) => {
                self.bus.clock().sleep(time);
                work(false)
            }
            (Verdict::Pass, _) | (_, Op::Wake) => work(false),
            (Verdict::Short, Op::Spi(..)) => work(true).and(Err(failure("cut short"))),
            (Verdict::Panic, _) => std::panic::resume_unwind(Box::new("injected")),
            _ => Err(failure("injected")),
        };
        IN_RIG.set(outer);
        result
    }
}

struct Tapped<T, K>(Tap, T, K);

impl Bus for Tap {
    fn clock(&self) -> Arc<dyn Clock> {
        Arc::new(Tapped(self.clone(), self.bus.clock(), ()))
    }

    fn spi(&self, board: &Board, device: SpiDevice, mode: u8) -> Result<Box<dyn Spi>> {
        Ok(Box::new(Tapped(
            self.clone(),
            self.pass(Op::Open, |_| self.bus.spi(board, device, mode))?,
            device.bus,
        )))
    }

    fn outputs(&self, board: &Board, lines: &[u32], levels: u64) -> Result<Box<dyn Outputs>> {
        Ok(Box::new(Tapped(
            self.clone(),
            self.pass(Op::Open, |_| self.bus.outputs(board, lines, levels))?,
            lines[0],
        )))
    }

    fn rising_edges(&self, board: &Board, line: u32) -> Result<Box<dyn Edges>> {
        self.pass(Op::Open, |_| self.bus.rising_edges(board, line))
    }

    fn attribute(&self, path: &str) -> Result<Box<dyn Attribute>> {
        Ok(Box::new(Tapped(self.clone(), self.pass(Op::Open, |_| self.bus.attribute(path))?, ())))
    }

    fn read_attribute(&self, path: &str) -> Result<i64> {
        let temperature = self.temperature.lock().unwrap().filter(|_| path.starts_with("thermal/"));
        temperature.map_or_else(|| self.pass(Op::Wake, |_| self.bus.read_attribute(path)), Ok)
    }

    fn pwm_chip(&self, board: &Board) -> Result<u32> {
        self.pass(Op::Open, |_| self.bus.pwm_chip(board))
    }

    fn scan_out(
        &self,
        port: &Port,
        mode: &VideoMode,
        count: usize,
    ) -> Result<(Box<dyn ScanOut>, Vec<Buffer>)> {
        let (output, buffers) = self.pass(Op::Open, |_| self.bus.scan_out(port, mode, count))?;
        Ok((Box::new(Tapped(self.clone(), output, ())), buffers))
    }
}

impl Spi for Tapped<Box<dyn Spi>, u8> {
    fn bufsiz(&self) -> usize {
        self.1.bufsiz()
    }

    fn write(&mut self, hz: u32, transfers: &[&[u8]]) -> Result<()> {
        let len = transfers.iter().map(|bytes| bytes.len()).sum();
        self.0.pass(Op::Spi(self.2, len), |short| match short {
            true => self.1.write(hz, &[&transfers.concat()[..len.div_ceil(2)]]),
            false => self.1.write(hz, transfers),
        })
    }
}

impl Outputs for Tapped<Box<dyn Outputs>, u32> {
    fn set(&mut self, mask: u64, levels: u64) -> Result<()> {
        self.0.pass(Op::Lines(self.2), |_| self.1.set(mask, levels))
    }
}

impl Attribute for Tapped<Box<dyn Attribute>, ()> {
    fn write(&mut self, value: u64) -> Result<()> {
        self.0.pass(Op::Attribute, |_| self.1.write(value))
    }
}

impl ScanOut for Tapped<Box<dyn ScanOut>, ()> {
    fn enable(&mut self, buffer: Option<u32>) -> Result<()> {
        self.0.pass(Op::Open, |_| self.1.enable(buffer))
    }

    fn mode(&self) -> VideoMode {
        self.1.mode()
    }

    fn latches_before_blanking(&self) -> bool {
        self.1.latches_before_blanking()
    }

    fn request_flip(&mut self, buffer: u32) -> Result<()> {
        self.0.pass(Op::Flip, |_| self.1.request_flip(buffer))
    }

    fn await_flip(&mut self) -> Result<Time> {
        self.0.pass(Op::Flip, |_| self.1.await_flip())
    }
}

impl Clock for Tapped<Arc<dyn Clock>, ()> {
    fn now(&self) -> Time {
        self.1.now()
    }

    fn sleep_until(&self, deadline: Time) {
        if deadline > self.now() {
            self.1.sleep_until(deadline);
            self.0.pass(Op::Wake, |_| Ok(())).unwrap();
        }
    }

    fn notify(&self) -> Result<Arc<dyn Notify>> {
        self.1.notify()
    }

    fn spawn(
        &self,
        name: &str,
        priority: Priority,
        work: Box<dyn FnOnce() + Send>,
    ) -> Result<JoinHandle<()>> {
        self.1.spawn(name, priority, work)
    }
}
