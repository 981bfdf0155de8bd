//! Set-up scripts in the two forms of Linux's panel-mipi-dbi driver.

use super::mipi::RESET;
use crate::{Error, Result, text};

const MAGIC: &[u8; 15] = b"MIPI DBI\0\0\0\0\0\0\0";
/// Longer, and the service's start would time out.
const MAX_DELAY_MS: u64 = 5000;
const MAX_STEPS: usize = 2000;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {
    Command(u8, Vec<u8>),
    /// Milliseconds.
    Delay(u8),
}

#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct InitScript(pub Vec<Step>);

impl InitScript {
    /// Reads either form.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let script = match bytes.starts_with(&MAGIC[..8]) {
            true => Self::from_binary(bytes)?,
            false => Self::from_text(&text::decode(bytes)?)?,
        };
        if script.0.is_empty() {
            return Err(Error::input("it holds no command; check that it is the right file"));
        }
        Ok(script)
    }

    fn from_binary(bytes: &[u8]) -> Result<Self> {
        let Some([1, records @ ..]) = bytes.strip_prefix(MAGIC) else {
            return Err(Error::input(
                "its header is not that of version 1 of the format; make it again from its text",
            ));
        };
        let (mut rest, mut steps) = (records, Vec::new());
        while let [command, after @ ..] = rest {
            let record =
                after.split_first().and_then(|(&n, after)| after.split_at_checked(n.into()));
            let Some((parameters, after)) = record else {
                return Err(Error::input(format!(
                    "the command at byte {} runs past the end of the file; copy the file again",
                    bytes.len() - rest.len()
                )));
            };
            steps.push(step(*command, parameters));
            rest = after;
        }
        Self::within_limits(steps)
    }

    pub fn from_text(text: &str) -> Result<Self> {
        let steps = text.lines().enumerate().filter_map(|(index, line)| {
            text_step(line).map_err(|e| e.about(format_args!("line {}", index + 1))).transpose()
        });
        Self::within_limits(steps.collect::<Result<_>>()?)
    }

    fn within_limits(steps: Vec<Step>) -> Result<Self> {
        let ms = |step: &Step| if let Step::Delay(ms) = step { u64::from(*ms) } else { 0 };
        if steps.len() > MAX_STEPS || steps.iter().map(ms).sum::<u64>() > MAX_DELAY_MS {
            return Err(Error::input(format!(
                "it is over the limit of {MAX_STEPS} steps or {MAX_DELAY_MS} ms of delays; shorten it"
            )));
        }
        Ok(Self(steps))
    }

    /// The last of `commands` that the script sends with `count` parameters; with another count,
    /// the number is some vendor's register. What a later reset has undone is left out.
    pub fn last_of(&self, commands: &[u8], count: usize) -> Option<(u8, &[u8])> {
        let mut sent = self.0.iter().rev().filter_map(|step| match step {
            Step::Command(command, parameters) => Some((*command, &parameters[..])),
            Step::Delay(_) => None,
        });
        let is_wanted = |(command, parameters): &(u8, &[u8])| {
            commands.contains(command) && parameters.len() == count
        };
        sent.find(|step| is_wanted(step) || *step == (RESET, &[])).filter(is_wanted)
    }
}

/// The format spells a delay as a no-op with one parameter.
fn step(command: u8, parameters: &[u8]) -> Step {
    match (command, parameters) {
        (0, &[ms]) => Step::Delay(ms),
        _ => Step::Command(command, parameters.to_vec()),
    }
}

fn text_step(line: &str) -> Result<Option<Step>> {
    let line = line.split('#').next().unwrap_or_default().to_ascii_lowercase();
    let mut words = line.split(|c: char| c.is_whitespace() || c == ',').filter(|w| !w.is_empty());
    let Some(keyword) = words.next() else { return Ok(None) };
    if !matches!(keyword, "command" | "delay") {
        return Err(Error::input(format!("{keyword:?} is neither `command` nor `delay`")));
    }
    match (keyword, &words.map(byte).collect::<Result<Vec<_>>>()?[..]) {
        ("delay", &[ms]) => Ok(Some(Step::Delay(ms))),
        ("command", [command, rest @ ..]) if rest.len() <= 255 => Ok(Some(step(*command, rest))),
        _ => Err(Error::input("write `delay MS`, or `command CODE` and up to 255 parameters")),
    }
}

fn byte(word: &str) -> Result<u8> {
    let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((word.strip_prefix(prefix)?, radix)));
    let (digits, radix) = prefixed.unwrap_or((word, 10));
    u8::from_str_radix(digits, radix).map_err(|_| {
        Error::input(format!("{word:?} is not a number from 0 to 255; write hexadecimal as 0x2C"))
    })
}
