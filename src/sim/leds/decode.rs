//! What a chain of LEDs makes of MOSI. The limits are its own copy, from the datasheets.

use std::time::Duration;

use crate::bus::Time;
use crate::panel::LedModel;
use crate::sim::chips::Burst;
use crate::sim::{Fault, Faults};

/// A longer low may latch an early chip, though only the reset time is sure to.
const LONGEST_LOW: Duration = Duration::from_micros(5);

#[derive(Clone, Copy)]
struct OneWire {
    /// The shortest and longest high time of a 0 and of a 1, in ns.
    highs: [[f64; 2]; 2],
    reset: Duration,
}

pub struct Decoder {
    one_wire: Option<OneWire>,
    bits_a_channel: usize,
    /// Since the last latch.
    bits: Vec<bool>,
    /// A clocked chain's bytes since its start frame.
    clocked: Option<Vec<u8>>,
    zeros: usize,
    last_bit_at: Time,
}

impl Decoder {
    pub fn new(model: LedModel) -> Self {
        let pulses =
            |highs, reset_us| Some(OneWire { highs, reset: Duration::from_micros(reset_us) });
        let one_wire = match model {
            LedModel::Sk6812 => pulses([[150.0, 450.0], [450.0, 750.0]], 80),
            LedModel::Ws2812b | LedModel::Ws2814 | LedModel::Ws2805 => {
                pulses([[220.0, 380.0], [580.0, 1000.0]], 280)
            }
            // Around what libraries send: no datasheet was read.
            LedModel::Fw1906 | LedModel::Ucs8904 => pulses([[250.0, 550.0], [650.0, 950.0]], 300),
            LedModel::Apa102 => None,
        };
        let bits_a_channel = if model == LedModel::Ucs8904 { 16 } else { 8 };
        Self {
            one_wire,
            bits_a_channel,
            bits: Vec::new(),
            clocked: None,
            zeros: 0,
            last_bit_at: Time::ZERO,
        }
    }

    pub fn clock_in(&mut self, burst: Burst, faults: &mut Faults) {
        let Some(OneWire { highs, .. }) = self.one_wire else {
            burst.bytes.iter().for_each(|&byte| self.clock_byte(byte));
            self.last_bit_at = burst.until;
            return;
        };
        let mut complain = |why: &str| faults.note(Fault::Protocol, burst.until, why);
        let levels: Vec<_> = burst
            .bytes
            .iter()
            .flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1 == 1))
            .collect();
        let Some(last_high) = levels.iter().rposition(|&high| high) else { return };
        if burst.may_pause
            || (!self.bits.is_empty() && burst.since > self.last_bit_at + LONGEST_LOW)
        {
            complain("a pause in a chain of LEDs may or may not latch them");
        }
        let (ns, mut runs) = (
            |run: &[bool]| run.len() as f64 * 1e9 / burst.hz,
            levels[..=last_high].chunk_by(|a, b| a == b).skip_while(|run| !run[0]),
        );
        while let Some(high) = runs.next().map(ns) {
            let is_one = high > highs[0][1].midpoint(highs[1][0]);
            let [shortest, longest] = highs[usize::from(is_one)];
            let bit = runs.next().map(|low| high + ns(low));
            if high < shortest
                || high > longest
                || bit.is_some_and(|bit| bit < 650.0 || bit - high > LONGEST_LOW.as_nanos() as f64)
            {
                complain("a pulse is outside the LEDs' limits");
            }
            self.bits.push(is_one);
        }
        self.last_bit_at = burst.until;
    }

    /// 32 zeros start a frame. Each LED takes four bytes, the first of which starts with three ones.
    fn clock_byte(&mut self, byte: u8) {
        let is_between_leds = self.clocked.as_ref().is_none_or(|bytes| bytes.len() % 4 == 0);
        match &mut self.clocked {
            _ if is_between_leds && byte >> 5 != 7 => {
                self.zeros = if byte == 0 { self.zeros + 1 } else { 0 }
            }
            _ if self.zeros >= 4 => {
                self.clocked = Some(vec![byte]);
                self.zeros = 0;
            }
            Some(bytes) => bytes.push(byte),
            None => {}
        }
    }

    /// When the LEDs took new drives, if they have by `now`, and each channel's in the order sent.
    pub fn latch(&mut self, now: Time) -> Option<(Time, Vec<f64>)> {
        let Some(OneWire { reset, .. }) = self.one_wire else {
            // Each LED passes the data on half a clock late, so the far ones need clocks after it.
            let bytes = self.clocked.take_if(|bytes| self.zeros * 8 >= 32 + bytes.len() / 8)?;
            let led = |&[head, a, b, c]: &[u8; 4]| {
                [a, b, c].map(|code| f64::from(code) / 255.0 * f64::from(head & 31) / 31.0)
            };
            return Some((self.last_bit_at, bytes.as_chunks().0.iter().flat_map(led).collect()));
        };
        if self.bits.is_empty() || now < self.last_bit_at + reset {
            return None;
        }
        let top = f64::from((1u32 << self.bits_a_channel) - 1);
        let drive = |bits: &[bool]| {
            f64::from(bits.iter().fold(0, |code, &bit| code * 2 + u32::from(bit))) / top
        };
        let drives = self.bits.chunks_exact(self.bits_a_channel).map(drive).collect();
        self.bits.clear();
        Some((self.last_bit_at + reset, drives))
    }
}
