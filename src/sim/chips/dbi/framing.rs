//! From the bits on the wire to the bytes that a controller sees.

use crate::panel::{DbiSettings, Framing};

#[derive(Clone, Copy)]
pub struct Word {
    pub is_data: bool,
    pub byte: u8,
}

pub struct Receiver {
    framing: Framing,
    /// spi-bcm2835 raises a mode 3 clock in its first message. A module that needs that mode has a
    /// reset pin and no chip select, so it takes the edge for a bit.
    awaits_first_edge: bool,
    /// The last bit that came, while the chip's count of bits is one ahead of the host's.
    slip: Option<u8>,
}

impl Receiver {
    pub fn new(module: &DbiSettings) -> Self {
        let awaits_first_edge = module.mode == 3 && module.reset.is_some();
        Self { framing: module.framing, awaits_first_edge, slip: None }
    }

    /// The reset pin clears the count of bits.
    pub fn reset(&mut self) {
        self.slip = None;
    }

    /// The words in one message. `is_data` is the level of D/C, and `is_writing` whether data are
    /// pixels.
    pub fn words(
        &mut self,
        sent: &[u8],
        is_data: bool,
        is_writing: bool,
    ) -> Result<Vec<Word>, &'static str> {
        if std::mem::take(&mut self.awaits_first_edge) {
            self.slip = Some(0);
        }
        let slipped = |&sent: &u8| match &mut self.slip {
            Some(carried) => std::mem::replace(carried, sent & 1) << 7 | sent >> 1,
            None => sent,
        };
        let bytes: Vec<u8> = sent.iter().map(slipped).collect();
        let word = |&byte: &u8| Word { is_data, byte };
        match self.framing {
            Framing::FourWire => Ok(bytes.iter().map(word).collect()),
            // A counter strobes the 16-bit port after every sixteenth clock.
            Framing::ShiftRegister if bytes.len() % 2 == 1 => {
                Err("the shift register was left half full")
            }
            Framing::ShiftRegister if is_data && is_writing => Ok(bytes.iter().map(word).collect()),
            // Commands and parameters use only the port's low eight lines.
            Framing::ShiftRegister => Ok(bytes.iter().skip(1).step_by(2).map(word).collect()),
            // Chip select drops a word that it cuts short.
            Framing::ThreeWire => {
                let bit = |n: usize| bytes[n / 8] >> (7 - n % 8) & 1;
                let at = |n: usize| Word {
                    is_data: bit(n) == 1,
                    byte: (1..9).fold(0, |byte, i| byte << 1 | bit(n + i)),
                };
                Ok((0..bytes.len() * 8 / 9).map(|index| at(index * 9)).collect())
            }
        }
    }
}
