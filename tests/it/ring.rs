//! Both frame rings, used as docs/frame-ring.md says, and abused.

#[path = "../../examples/ring.rs"]
#[allow(dead_code)]
pub mod example;

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use primux::Result;
use primux::internals::bus::linux::wait_readable;
use primux::internals::frame::ring::SubframeRing;
use primux::internals::frame::{Cells, Light, Size};
use primux::internals::source::{self, Context, Kind, Settings, Source, Update};
use tempfile::TempDir;

use crate::source::target;
use crate::support::running::eventually;

const ALL: Update = Update::Changed(0..30);

fn word(file: &File, offset: u64) -> u32 {
    let mut bytes = [0; 4];
    file.read_exact_at(&mut bytes, offset).unwrap();
    u32::from_le_bytes(bytes)
}

/// A 40x30 source and the producer's end of its ring.
struct Fixture {
    dir: TempDir,
    source: Box<dyn Source>,
    file: File,
}

impl Fixture {
    fn new(size: Option<&str>) -> Self {
        let dir = TempDir::new().unwrap();
        let source = Self::open(&dir, size);
        let file = File::options().read(true).write(true).open(dir.path().join("frames")).unwrap();
        let mut fixture = Self { dir, source, file };
        assert_eq!((fixture.next(), fixture.shown()), (Ok(ALL), 0));
        fixture
    }

    fn open(dir: &TempDir, size: Option<&str>) -> Box<dyn Source> {
        let settings =
            Settings { kind: Kind::Ring, size: size.map(Into::into), ..Settings::default() };
        let context = Context { broker: None, run_dir: dir.path().into() };
        let mut source = source::open(&settings, target(40, 30), &context).unwrap();
        source.start().unwrap();
        source
    }

    fn path(&self) -> PathBuf {
        self.dir.path().join("frames")
    }

    fn next(&mut self) -> Result<Update> {
        self.source.next(Duration::ZERO)
    }

    /// The picture's one colour.
    fn shown(&self) -> u32 {
        let pixels = self.source.picture().pixels;
        assert!(pixels.iter().all(|&pixel| pixel == pixels[0]), "the picture is torn");
        pixels[0]
    }

    fn fill(&self, slot: u32, colour: u32) {
        let frame = colour.to_le_bytes().repeat(word(&self.file, 40) as usize / 4);
        self.file
            .write_all_at(&frame, (word(&self.file, 12) + slot * word(&self.file, 20)).into())
            .unwrap();
    }

    /// Draws into a free slot, and returns the word that would publish it.
    fn draw(&self, colour: u32) -> u32 {
        let [latest, held] = [64, 128].map(|offset| word(&self.file, offset));
        let slot = (0..3).find(|&slot| slot != latest % 4 && slot != held % 4).unwrap();
        self.fill(slot, colour);
        (latest / 4).wrapping_add(1) << 2 | slot
    }

    fn send(&self, colour: u32) {
        self.file.write_all_at(&self.draw(colour).to_le_bytes(), 64).unwrap();
    }
}

#[test]
fn the_header_is_as_documented() {
    let fixture = Fixture::new(None);
    let bytes = fs::read(fixture.path()).unwrap();
    let fields = [1, 4096, 3, 8192, 40, 30, u32::from_le_bytes(*b"XR24"), 160, 4800];
    assert_eq!(bytes[..44], [b"PRIMUXIN".to_vec(), fields.map(u32::to_le_bytes).concat()].concat());
    assert_eq!(
        (bytes.len(), fixture.file.metadata().unwrap().mode() & 0o777),
        (4096 + 3 * 8192, 0o660)
    );
}

#[test]
fn the_newest_whole_frame_is_shown_and_never_drawn_over() {
    for size in [None, Some("80x60")] {
        let (mut fixture, mut rng, mut sent, mut shown) =
            (Fixture::new(size), fastrand::Rng::with_seed(1), 0, 0);
        for _ in 0..200 {
            match rng.u8(..3) {
                0 => {
                    sent += 1;
                    fixture.send(sent);
                }
                // A producer that stalls or dies before it publishes.
                1 => drop(fixture.draw(0xdead)),
                _ => {
                    assert_eq!(
                        fixture.next(),
                        Ok(if sent == shown { Update::Unchanged } else { ALL })
                    );
                    shown = sent;
                }
            }
            assert_eq!(fixture.shown(), shown);
        }
    }
}

#[test]
fn frames_of_the_right_size_are_not_copied() {
    let mut fixture = Fixture::new(None);
    fixture.send(1);
    fixture.next().unwrap();
    fixture.fill(word(&fixture.file, 128) % 4, 2);
    assert_eq!(fixture.shown(), 2);
}

#[test]
fn a_file_cut_short_under_us_is_repaired() {
    for (size, len) in [(None, 0), (None, 4096), (Some("80x60"), 0), (Some("80x60"), 4096)] {
        let mut fixture = Fixture::new(size);
        fixture.send(1);
        fixture.next().unwrap();
        fixture.send(2);
        fixture.file.set_len(len).unwrap();
        // Without the guard, one of these reads ends the process.
        let faults = (0..3).filter(|_| fixture.shown() > 2 || fixture.next().is_err()).count();
        assert_eq!(faults, 1);
        fixture.send(3);
        assert_eq!((fixture.next(), fixture.shown()), (Ok(ALL), 3));
    }
}

#[test]
fn a_wild_header_is_put_right() {
    let (mut fixture, mut rng) = (Fixture::new(None), fastrand::Rng::with_seed(2));
    for round in 1..300 {
        let mut junk = vec![0; rng.usize(1..100)];
        rng.fill(&mut junk);
        fixture.file.write_all_at(&junk, rng.u64(..140)).unwrap();
        if let Err(error) = fixture.next() {
            assert!(error.to_string().contains("the ring was reset"));
        }
        fixture.send(round);
        assert_eq!((fixture.next(), fixture.shown()), (Ok(ALL), round));
    }
}

#[test]
fn a_producer_outlives_a_restart_unless_the_frames_change() {
    let mut fixture = Fixture::new(None);
    fixture.send(5);
    fixture.source = Fixture::open(&fixture.dir, None);
    assert_eq!((fixture.next(), fixture.shown()), (Ok(ALL), 5));
    fixture.source = Fixture::open(&fixture.dir, Some("8x8"));
    assert_eq!(fixture.file.metadata().unwrap().nlink(), 0);
}

#[test]
fn the_rust_example_draws() {
    let mut fixture = Fixture::new(None);
    example::animate(fixture.path().to_str().unwrap(), 4).unwrap();
    assert_eq!(fixture.next(), Ok(ALL));
    assert_eq!(fixture.source.picture().row(29)[39], 39 << 16 | 29 << 8 | 3);
}

#[test]
fn the_python_example_draws() {
    let mut fixture = Fixture::new(None);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ring.py");
    let status = Command::new("python3").arg(script).arg(fixture.path()).arg("4").status();
    assert!(status.expect("this test needs python3").success());
    assert_eq!((fixture.next(), fixture.shown()), (Ok(ALL), 0xfc_80_03));
}

#[test]
fn subframes_are_offered_with_their_light() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("subframes");
    let mut ring = SubframeRing::create(&path, Size::new(3, 2), Cells::Rgbw, 2).unwrap();
    let file = File::open(&path).unwrap();
    assert_eq!(file.metadata().unwrap().mode() & 0o777, 0o640);
    assert_eq!(
        [8, 12, 16, 20, 24, 28, 32, 36, 64].map(|at| word(&file, at)),
        [1, 4096, 3, 4096, 3, 2, 4, 2, 0]
    );
    let mut light = Light::default();
    light[1][1] = 0.25;
    for frame in 1..6 {
        let before = word(&file, 64);
        ring.write(&light, &["white", "cyan"], |planes| {
            planes[0].fill(frame);
            planes[1].fill(frame + 100);
            assert_eq!(
                word(&file, 4096 * u64::from(1 + before % 4)),
                before,
                "the last is still whole"
            );
            assert_eq!(
                word(&file, 4096 * u64::from(1 + (before % 4 + 1) % 3)),
                0,
                "this one is marked"
            );
        });
        let (latest, bytes) = (word(&file, 64), fs::read(&path).unwrap());
        let slot = &bytes[4096 * (1 + latest as usize % 4)..];
        assert_eq!(
            (&bytes[..8], latest / 4, &slot[..4]),
            (&b"PRIMUXSF"[..], frame.into(), &latest.to_le_bytes()[..])
        );
        assert_eq!(slot[64 + 4 * (8 + 1)..][..4], 0.25f32.to_le_bytes());
        assert_eq!(&slot[256 + 32..][..5], b"cyan\0");
        assert_eq!(slot[512..560], [[frame; 24], [frame + 100; 24]].concat());
    }
}

#[test]
fn recorded_damage_is_passed_on_over_skipped_frames_and_only_if_it_is_whole() {
    let mut fixture = Fixture::new(None);
    let send = |fixture: &Fixture, rows: Option<[u32; 2]>| {
        let latest = fixture.draw(1);
        if let Some([first, end]) = rows {
            let record = [latest / 4, first, end].map(u32::to_le_bytes).concat();
            fixture.file.write_all_at(&record, u64::from(256 + latest / 4 % 64 * 16)).unwrap();
        }
        fixture.file.write_all_at(&latest.to_le_bytes(), 64).unwrap();
    };
    let cases: [(&[Option<[u32; 2]>], Update); 7] = [
        (&[Some([3, 4])], ALL),
        (&[Some([3, 4])], Update::Changed(3..4)),
        (&[Some([9, 12]), Some([0, 0]), Some([5, 6])], Update::Changed(5..12)),
        (&[Some([0, 0])], Update::Unchanged),
        (&[None, Some([3, 4])], ALL),
        (&[Some([3, 31])], ALL),
        (&[Some([3, 4]); 64], ALL),
    ];
    for (frames, update) in cases {
        frames.iter().for_each(|&rows| send(&fixture, rows));
        assert_eq!(fixture.next(), Ok(update), "{frames:?}");
    }
}

#[test]
fn the_ring_is_polled_unless_a_producer_has_the_doorbell_open() {
    let mut fixture = Fixture::new(None);
    let sleeps = |fixture: &mut Fixture| fixture.source.due(Duration::ZERO).at == Duration::MAX;
    assert!(!sleeps(&mut fixture));
    let mut bell =
        File::options().write(true).open(fixture.dir.path().join("frames.bell")).unwrap();
    assert!(sleeps(&mut fixture));
    let is_rung = |doorbell| wait_readable(doorbell, Duration::ZERO);
    let doorbell =
        fixture.source.due(Duration::ZERO).or_readable.unwrap().try_clone_to_owned().unwrap();
    fixture.send(1);
    assert!(!is_rung(&doorbell));
    bell.write_all(&[1]).unwrap();
    assert!(is_rung(&doorbell) && !sleeps(&mut fixture));
    assert_eq!(
        (fixture.next(), fixture.shown(), sleeps(&mut fixture), is_rung(&doorbell)),
        (Ok(ALL), 1, true, false)
    );
    drop(bell);
    // Another test's child may have it open for a moment.
    eventually(|| is_rung(&doorbell) && !sleeps(&mut fixture));
}
