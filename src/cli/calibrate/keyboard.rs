//! Prompts, and the lines that are typed in answer.

use std::io::Write;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::Result;
use crate::cli::one_line;
use crate::service::{Signal, Signals};

/// Standard input, read on a thread so that Ctrl-C can still put the light out.
pub struct Keyboard {
    lines: Receiver<String>,
    signals: Signals,
}

impl Keyboard {
    pub fn open() -> Result<Self> {
        let signals = Signals::catch()?;
        let (sender, lines) = mpsc::sync_channel(0);
        std::thread::spawn(move || {
            std::io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Ok(Self { lines, signals })
    }

    /// The signal that came first, if one did; the end of the input counts as a stop.
    pub fn ask(&self, prompt: &str) -> Result<String, Signal> {
        let _ = write!(std::io::stdout(), "{}> ", one_line(prompt))
            .and_then(|()| std::io::stdout().flush());
        loop {
            self.signals.take().map_or(Ok(()), Err)?;
            match self.lines.recv_timeout(Duration::from_millis(50)) {
                Err(RecvTimeoutError::Timeout) => {}
                line => return line.or(Err(Signal::Stop)),
            }
        }
    }
}
