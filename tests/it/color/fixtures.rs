//! Rigs on the reference optics, generated pictures, and an eye. The benchmarks use them too.

use primux::internals::color::{
    Converter, Curve, Emitter, OpticalModel, Response, Space, Xyz, gamut, metrics,
};
use primux::internals::frame::{CellFrame, Cells, Depth, Light, PictureBuf, Size};

pub const RGBW_RIGS: [&str; 5] = ["rgbw", "rgbw-5", "rgbw-6", "lamp-cy", "lamp-cym"];

/// The levels at which the three LEDs together make D65 through four open cells.
const BALANCE: [(&str, f32); 3] = [("red", 0.9091), ("green", 1.0), ("blue", 0.8000)];

/// A rig with equal sub-frames, each lit throughout.
pub fn rig(name: &str) -> OpticalModel {
    let (cells, subframes) = match name {
        "rgb" => (Cells::Rgb, "red+green+blue"),
        "rgb-white" => (Cells::Rgb, "white"),
        "rgbw" => (Cells::Rgbw, "red+green+blue"),
        "rgbw-5" => (Cells::Rgbw, "red+green+blue cyan yellow"),
        "rgbw-6" => (Cells::Rgbw, "red+green+blue cyan yellow magenta"),
        "lamp-cy" => (Cells::Rgbw, "lamp cyan yellow"),
        "lamp-cym" => (Cells::Rgbw, "lamp cyan yellow magenta"),
        "fsc-rgb" => (Cells::W, "red green blue"),
        "fsc-rgbw" => (Cells::W, "red green blue red+green+blue"),
        subframes => (Cells::Rgbw, subframes),
    };
    rig_of(cells, subframes)
}

/// Spaces part the `subframes`, and `+` the emitters of one.
pub fn rig_of(cells: Cells, subframes: &str) -> OpticalModel {
    let (mut emitters, mut full_light) = (Vec::<Emitter>::new(), Light::default());
    let count = subframes.split(' ').count();
    for (s, names) in subframes.split(' ').enumerate() {
        for name in names.split('+') {
            let e = emitters.iter().position(|emitter| emitter.name == name).unwrap_or_else(|| {
                emitters.push(emitter(name, cells));
                emitters.len() - 1
            });
            let level = BALANCE.iter().find(|b| b.0 == name && names == "red+green+blue");
            full_light[s][e] = level.map_or(1.0, |level| level.1) / count as f32;
        }
    }
    let response = Response { curves: vec![Curve::Gamma(2.2); cells.count()], leak: 0.0 };
    OpticalModel {
        cells,
        emitters,
        subframes: count,
        full_light,
        response,
        white_cell_first: false,
        slow: None,
        remix: None,
        dies: None,
    }
}

fn emitter(name: &str, cells: Cells) -> Emitter {
    let optics = &include_bytes!("../../../data/reference-optics.csv")[..];
    let rows: Vec<(String, char, Xyz, f64)> =
        csv::Reader::from_reader(optics).deserialize().map(Result::unwrap).collect();
    let row = |cell| rows.iter().find(|row| row.0 == name && row.1 == cell).unwrap();
    let through = cells.name().chars().map(|cell| row(cell).2).collect();
    Emitter { name: name.into(), watts: row('w').3, through }
}

pub fn noise(size: Size, seed: u64) -> PictureBuf {
    let mut random = fastrand::Rng::with_seed(seed);
    PictureBuf::from_fn(size, |_, _| [random.u8(..), random.u8(..), random.u8(..)])
}

/// Like a photo: shaded patches of muted colour under a tint, with grain and a few highlights.
pub fn scene(size: Size, seed: u64) -> PictureBuf {
    let mut random = fastrand::Rng::with_seed(seed);
    let tint = [0, 1, 2].map(|_| 0.55 + 0.45 * random.f64());
    let mut patch = |_| {
        let grey = 0.2 + 0.55 * random.f64();
        ([random.f64(), random.f64()], tint.map(|t| t * grey * (0.7 + 0.6 * random.f64())))
    };
    let patches: Vec<([f64; 2], [f64; 3])> = (0..24).map(&mut patch).collect();
    PictureBuf::from_fn(size, |x, y| {
        let (x, y) = (x as f64 / size.width as f64, y as f64 / size.height as f64);
        let distance = |[u, v]: [f64; 2]| (u - x).powi(2) + (v - y).powi(2);
        let (centre, colour) =
            patches.iter().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0))).unwrap();
        let highlight = if distance(*centre) < 5e-5 { 0.6 } else { 0.0 };
        let shade = 1.0 / (1.0 + 25.0 * distance(*centre)) + 0.04 * random.f64();
        colour.map(|channel| (255.0 * (channel * shade + highlight)) as u8)
    })
}

/// The light of each sub-frame's pixels by the optical model, with `white` cd/m² at Y = 1.
pub fn subframe_pictures(rig: &OpticalModel, frame: &CellFrame, white: f64) -> Vec<Vec<Xyz>> {
    let passed =
        |c| (0..256).map(move |code| rig.response.transmission(c, f64::from(code) / 255.0));
    let passed: Vec<Vec<f64>> = (0..rig.cells.count()).map(|c| passed(c).collect()).collect();
    let picture = |(s, primaries): (usize, &Vec<Xyz>)| {
        let light = |codes: &[u8], i: usize| -> f64 {
            (0..codes.len())
                .map(|c| passed[c][usize::from(codes[c])] * primaries[c][i] / white)
                .sum()
        };
        frame
            .plane(s)
            .chunks(passed.len())
            .map(|codes| [0, 1, 2].map(|i| light(codes, i)))
            .collect()
    };
    rig.primaries(&frame.light).iter().enumerate().map(picture).collect()
}

/// What a still eye sees of `picture` under the converter's present light.
pub fn perceived(rig: &OpticalModel, converter: &Converter, picture: &PictureBuf) -> Vec<Xyz> {
    let pictures = subframe_pictures(rig, &converter.convert(picture.view()), converter.white());
    let total = |pixel: usize, i: usize| pictures.iter().map(|picture| picture[pixel][i]).sum();
    (0..pictures[0].len()).map(|pixel| [0, 1, 2].map(|i| total(pixel, i))).collect()
}

/// ΔE00 of each pixel from its colour in `space`.
pub fn errors(
    rig: &OpticalModel,
    converter: &Converter,
    picture: &PictureBuf,
    space: Space,
) -> Vec<f64> {
    let wanted = picture.pixels.iter().map(|&pixel| space.to_xyz(pixel, picture.depth));
    wanted.zip(perceived(rig, converter, picture)).map(|(a, b)| metrics::delta_e(a, b)).collect()
}

pub fn mean_and_max(values: &[f64]) -> (f64, f64) {
    (values.iter().sum::<f64>() / values.len() as f64, values.iter().copied().fold(0.0, f64::max))
}

/// The mean ΔE00 of colour break-up.
pub fn break_up(rig: &OpticalModel, converter: &Converter, picture: &PictureBuf) -> f64 {
    let frame = converter.convert(picture.view());
    metrics::break_up(&subframe_pictures(rig, &frame, converter.white()), frame.size).0
}

/// Pointer's colours as BT.2020 pixels.
pub fn pointer_picture(depth: Depth) -> PictureBuf {
    let code =
        |light: f64| (light.clamp(0.0, 1.0).powf(1.0 / 2.4) * f64::from(depth.max())).round();
    let pixel = |xyz| depth.join(Space::Bt2020.xyz_to_rgb(xyz).map(|light| code(light) as u32));
    let pixels: Vec<u32> = gamut::pointer_colours().into_iter().map(pixel).collect();
    PictureBuf { size: Size::new(pixels.len(), 1), pixels, depth }
}
