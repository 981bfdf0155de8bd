//! Bus traffic as a Value Change Dump, bit by bit, for sigrok, PulseView and GTKWave.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::iter::Peekable;

use vcd::{IdCode, TimescaleUnit, Writer};

use super::{Event, Traffic};

/// Nanoseconds, wire, level.
type Change = (u64, IdCode, bool);
type Changes<'a> = Peekable<Box<dyn Iterator<Item = Change> + 'a>>;

/// Writes `events`; `roles` gives GPIO lines a name beside their number.
pub fn write_vcd(
    out: impl Write,
    events: &[Event],
    roles: &BTreeMap<u32, String>,
) -> io::Result<()> {
    // Each wire's level at rest.
    let mut names = BTreeMap::new();
    for event in events {
        for (name, rest) in wires_of(event, roles) {
            names.entry(name).or_insert(rest);
        }
    }
    let mut vcd = Writer::new(out);
    vcd.timescale(1, TimescaleUnit::NS)?;
    vcd.add_module("primux")?;
    let ids = names.keys().map(|name| Ok((name.clone(), vcd.add_wire(1, name)?)));
    let ids: BTreeMap<_, _> = ids.collect::<io::Result<_>>()?;
    vcd.upscope()?;
    vcd.enddefinitions()?;
    vcd.timestamp(0)?;
    names.iter().try_for_each(|(name, &rest)| vcd.change_scalar(ids[name], rest))?;

    // Messages on different buses overlap, so their changes are merged by time.
    let changes = |event| {
        let wires: Vec<_> = wires_of(event, roles).iter().map(|(name, _)| ids[name]).collect();
        changes_of(event, wires).peekable()
    };
    let mut waiting: Vec<Changes> = events.iter().map(changes).collect();
    waiting.reverse();
    let start = |changes: &mut Changes| changes.peek().map_or(0, |change| change.0);
    let mut waiting: Vec<_> =
        waiting.into_iter().map(|mut changes| (start(&mut changes), changes)).collect();
    waiting.sort_by_key(|(start, _)| std::cmp::Reverse(*start));
    let (mut active, mut now): (Vec<Changes>, _) = (Vec::new(), 0);
    loop {
        active.retain_mut(|changes| changes.peek().is_some());
        let next = active.iter_mut().map(start).enumerate().min_by_key(|&(_, time)| time);
        if let Some((_, changes)) =
            waiting.pop_if(|(start, _)| next.is_none_or(|(_, time)| *start < time))
        {
            active.push(changes);
            continue;
        }
        let Some((time, wire, level)) = next.and_then(|(i, _)| active[i].next()) else { break };
        if time > now {
            vcd.timestamp(time)?;
            now = time;
        }
        vcd.change_scalar(wire, level)?;
    }
    vcd.timestamp(now + 1000)?;
    vcd.flush()
}

fn wires_of(event: &Event, roles: &BTreeMap<u32, String>) -> Vec<(String, bool)> {
    let plain = |text: &str| text.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    match &event.traffic {
        Traffic::Spi { device, .. } => vec![
            (format!("spi{}_cs{}", device.bus, device.select), true),
            // Low until the first message, whatever the mode.
            (format!("spi{}_sclk", device.bus), false),
            (format!("spi{}_mosi", device.bus), false),
        ],
        Traffic::Lines(changes) => (changes.iter())
            .filter_map(|&(line, level)| {
                let role =
                    roles.get(&line).map_or(String::new(), |role| format!("_{}", plain(role)));
                Some((format!("gpio{line}{role}"), level?))
            })
            .collect(),
        Traffic::Attribute { path, .. } => vec![(plain(path), false)],
        Traffic::Scan { .. } => vec![("scan".into(), false)],
    }
}

fn changes_of(event: &Event, wires: Vec<IdCode>) -> Box<dyn Iterator<Item = Change> + '_> {
    let at = event.at.as_nanos() as u64;
    match &event.traffic {
        Traffic::Lines(changes) => {
            let levels = changes.iter().filter_map(|(_, level)| *level);
            Box::new(wires.into_iter().zip(levels).map(move |(wire, level)| (at, wire, level)))
        }
        Traffic::Attribute { value, .. } => Box::new([(at, wires[0], *value != 0)].into_iter()),
        Traffic::Scan { lasts, .. } => Box::new(
            [(at, wires[0], true), (at + lasts.as_nanos() as u64, wires[0], false)].into_iter(),
        ),
        Traffic::Spi { since, hz, mode, bytes, .. } => {
            let (select, clock, data) = (wires[0], wires[1], wires[2]);
            let since = since.as_nanos() as u64;
            let (byte_ns, bit_ns) = ((at - since) as f64 / bytes.len() as f64, 1e9 / hz);
            let (rest, late_phase, mut last) = (mode & 2 != 0, mode & 1 != 0, None);
            let bits = (0..bytes.len() * 8).flat_map(move |n| {
                let start = since as f64 + (n / 8) as f64 * byte_ns + (n % 8) as f64 * bit_ns;
                let level = bytes[n / 8] << (n % 8) & 0x80 != 0;
                // Data changes half a bit before the edge that samples it.
                let first = if late_phase { start } else { start + bit_ns / 2.0 };
                let change =
                    (last.replace(level) != Some(level)).then_some((start as u64, data, level));
                let edges =
                    [(first as u64, clock, !rest), ((first + bit_ns / 2.0) as u64, clock, rest)];
                change.into_iter().chain(edges)
            });
            let selected = (since.saturating_sub(100), select, false);
            let idles = (since.saturating_sub(200), clock, rest);
            Box::new([idles, selected].into_iter().chain(bits).chain([(at + 100, select, true)]))
        }
    }
}
