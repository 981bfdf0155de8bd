//! The same job in two colour engines: 8-bit sRGB to four channels, through a table.

use rival_moxcms::{
    ColorProfile, DataColorSpace, InterpolationMethod, Layout, LutDataType, LutStore, LutType,
    LutWarehouse, Matrix3d, ProfileClass, TransformOptions,
};

/// From three bytes a pixel to four.
pub type Engine = Box<dyn Fn(&[u8], &mut [u8])>;

pub fn moxcms(interpolation_method: InterpolationMethod) -> Engine {
    let options = TransformOptions { interpolation_method, ..Default::default() };
    let transform = ColorProfile::new_srgb()
        .create_transform_8bit(Layout::Rgb, &four_channels(), Layout::Rgba, options)
        .unwrap();
    Box::new(move |from, to| transform.transform(from, to).unwrap())
}

pub fn lcms2() -> Engine {
    use lcms2::{Intent, PixelFormat, Profile, Transform};
    let profile = Profile::new_icc(&four_channels().encode().unwrap()).unwrap();
    let (from, to) = (PixelFormat::RGB_8, PixelFormat::CMYK_8);
    let transform: Transform<u8, u8> =
        Transform::new(&Profile::new_srgb(), from, &profile, to, Intent::Perceptual).unwrap();
    Box::new(move |from, to| transform.transform_pixels(from, to))
}

/// An output profile whose table takes the least of three channels out into a fourth.
fn four_channels() -> ColorProfile {
    const GRID: u32 = 17;
    let node = |i: u32| {
        let three = [i / GRID / GRID, i / GRID % GRID, i % GRID].map(|v| v * 65535 / (GRID - 1));
        let least = three[0].min(three[1]).min(three[2]);
        [three[0] - least, three[1] - least, three[2] - least, least].map(|v| v as u16)
    };
    let straight = |channels| LutStore::Store16([0, 65535].repeat(channels));
    let mut profile = ColorProfile::default();
    profile.profile_class = ProfileClass::OutputDevice;
    (profile.color_space, profile.pcs) = (DataColorSpace::Cmyk, DataColorSpace::Lab);
    profile.lut_b_to_a_perceptual = Some(LutWarehouse::Lut(LutDataType {
        num_input_channels: 3,
        num_output_channels: 4,
        num_clut_grid_points: GRID as u8,
        matrix: Matrix3d::IDENTITY,
        num_input_table_entries: 2,
        num_output_table_entries: 2,
        input_table: straight(3),
        clut_table: LutStore::Store16((0..GRID.pow(3)).flat_map(node).collect()),
        output_table: straight(4),
        lut_type: LutType::Lut16,
    }));
    profile
}
