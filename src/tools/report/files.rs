//! The output folder and its data files.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Value, json};

use crate::color::metrics::xyz_to_srgb;
use crate::color::{OpticalModel, Xyz};
use crate::frame::CellFrame;
use crate::perceive::{named_light, png};
use crate::profile::Profile;
use crate::sequencer::Mode;
use crate::wire::{Encoding, Packer, PixelFormat, Shift, WireFormat, Zigzag};
use crate::{Error, Result};

pub struct Folder(PathBuf);

impl Folder {
    pub fn create(path: &Path) -> Result<Self> {
        std::fs::create_dir_all(path).map_err(|e| {
            Error::failure(format!(
                "cannot make {}: {e}; choose another folder with -o",
                path.display()
            ))
            .caused_by(e)
        })?;
        Ok(Self(path.into()))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let write = || {
            let mut file = BufWriter::with_capacity(1 << 16, File::create(self.path(name))?);
            fill(&mut file)?;
            file.flush()
        };
        write().map_err(|e| {
            Error::failure(format!("cannot write {}: {e}", self.path(name).display())).caused_by(e)
        })
    }

    pub fn write_bytes(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write(name, |file| file.write_all(bytes.as_ref()))
    }

    /// An array of bytes with two or more axes, in version 1.0 of NumPy's format.
    pub fn write_npy(&self, name: &str, shape: &[usize], values: &[u8]) -> Result<()> {
        const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
        let shape: Vec<_> = shape.iter().map(usize::to_string).collect();
        let header = format!(
            "{{'descr': '|u1', 'fortran_order': False, 'shape': ({}), }}",
            shape.join(", ")
        );
        // Spaces and a line end bring the data to a multiple of 64 bytes.
        let start = MAGIC.len() + 2;
        let length = (start + header.len() + 1).next_multiple_of(64) - start;
        self.write(name, |file| {
            file.write_all(MAGIC)?;
            file.write_all(&(length as u16).to_le_bytes())?;
            writeln!(file, "{header:0$}", length - 1)?;
            file.write_all(values)
        })
    }

    /// `cells.npy`, `perceived.png` and `frame.json`, which also gets the keys of `more`.
    /// `perceived` gives a pixel as a share of input white.
    pub fn write_frame(
        &self,
        (profile, optics): (&Profile, &OpticalModel),
        (frame, white): (&CellFrame, f64),
        perceived: impl Fn(usize) -> Xyz,
        more: Value,
    ) -> Result<()> {
        let size = frame.size;
        self.write_npy(
            "cells.npy",
            &[frame.subframes, size.height, size.width, frame.cells.count()],
            &frame.codes,
        )?;
        self.write_bytes("perceived.png", png(size, |i| xyz_to_srgb(perceived(i)))?)?;
        let subframes: Vec<_> = named_light(optics, &frame.light)
            .iter()
            .map(|light| json!({ "light": light }))
            .collect();
        let mut about = json!({
            "profile": profile.name(),
            "method": profile.color.method,
            "input": profile.color.input,
            "isa": crate::simd::isa(),
            "width": size.width,
            "height": size.height,
            "cells": frame.cells.name(),
            "gamma": profile.panel.gamma,
            "curves": profile.panel.curves,
            "contrast": profile.panel.contrast,
            "modelled_optics": profile.is_modelled(),
            "white": white,
            "watts": optics.frame_watts(frame),
            "subframes": subframes,
        });
        if let Some(schedule) = profile.schedule().ok().filter(|s| s.mode == Mode::Sequential) {
            let us = |time: Duration| time.as_nanos() as f64 / 1e3;
            about["timing"] = json!({
                "period_us": us(schedule.period),
                "scan_us": us(schedule.scan),
                "flash_us": us(schedule.flash),
                "flash_start_us": us(schedule.flash_start),
                "bands": profile.backlight.bands,
                "spill": profile.backlight.spill,
                "lighter_ms": profile.panel.lighter_ms.or(profile.panel.darker_ms),
                "darker_ms": profile.panel.darker_ms.or(profile.panel.lighter_ms),
            });
        }
        for (key, value) in more.as_object().into_iter().flatten() {
            about[key] = value.clone();
        }
        self.write_bytes("frame.json", format!("{about:#}\n"))
    }
}

/// The values on the m + 1 data lines of bare glass, and their shape: sub-frame, row, line.
pub fn zigzag_lines(frame: &CellFrame, wire: WireFormat, zigzag: Zigzag) -> ([usize; 3], Vec<u8>) {
    let encoding = Encoding::GlassBytes(Zigzag { shift: Shift::Host, ..zigzag });
    let wire = WireFormat { pixels: frame.size, format: PixelFormat::Rgb888, encoding, ..wire };
    let (glass, stride, mut packer) =
        (wire.layout.glass(frame.size), wire.row_bytes(), Packer::new(wire));
    let (mut rows, mut lines) = (vec![0; stride * wire.layout.rows()], Vec::new());
    for (i, cells) in frame.codes.chunks(frame.size.width * frame.cells.count()).enumerate() {
        packer.pack(i % frame.size.height, cells, &mut [&mut rows], 0, stride);
        rows.chunks(stride).for_each(|row| lines.extend(&row[..=glass.width]));
    }
    ([frame.subframes, glass.height, glass.width + 1], lines)
}
