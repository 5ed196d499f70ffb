//! Writes a resized picture in its original's format, as well as a number of bytes allows.

use std::iter;

use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, RgbaImage};
use png::{BitDepth, ColorType};

use super::decode::Coding;
use super::palette::{Histogram, Palette};

/// The qualities to try. Each list is tried from the first, until the result is small enough.
const JPEG_QUALITIES: [u8; 5] = [84, 70, 55, 40, 25];
/// WebP's qualities, for the colours and for the opacity.
const WEBP_QUALITIES: [(f32, i32); 4] = [(82.0, 100), (70.0, 80), (55.0, 50), (40.0, 20)];
const PALETTE_SIZES: [usize; 4] = [256, 64, 16, 4];

/// A palette with fewer colours than the original may stray this far from the picture, out of 255.
const MAX_PALETTE_ERROR: f64 = 4.0;
/// The most pixels that are encoded thoroughly. For more, libwebp is told to spare time and memory.
const MAX_THOROUGH_PIXELS: u32 = 8_000_000;

/// The picture in ever fewer bytes, the best first. An attempt is `None` if the encoder refuses the picture.
pub fn attempts(picture: RgbaImage, coding: Coding) -> Box<dyn Iterator<Item = Option<Vec<u8>>>> {
    match coding {
        Coding::Jpeg => {
            let picture = fewest_channels(picture);
            Box::new(JPEG_QUALITIES.into_iter().map(move |quality| jpeg(&picture, quality)))
        }
        Coding::Png { colours } => png_attempts(picture, colours),
        Coding::LosslessWebP => Box::new(lossless_webp_attempts(picture)),
        Coding::LossyWebP => Box::new(WEBP_QUALITIES.into_iter().map(move |quality| webp(&picture, Some(quality)))),
    }
}

fn png_attempts(picture: RgbaImage, original_colours: Option<usize>) -> Box<dyn Iterator<Item = Option<Vec<u8>>>> {
    let Some(histogram) = Histogram::of(&picture) else { return Box::new(iter::once(direct_png(picture))) };
    let exact = if histogram.colours() <= PALETTE_SIZES[0] {
        indexed_png(&picture, &histogram.palette(PALETTE_SIZES[0]))
    } else {
        direct_png(picture.clone())
    };
    let reduced = palettes(histogram, original_colours).map(move |palette| indexed_png(&picture, &palette));
    Box::new(iter::once(exact).chain(reduced))
}

fn lossless_webp_attempts(picture: RgbaImage) -> impl Iterator<Item = Option<Vec<u8>>> {
    let exact = webp(&picture, None);
    let reduced = iter::once(picture).flat_map(|picture| {
        let palettes = Histogram::of(&picture).into_iter().flat_map(|histogram| palettes(histogram, None));
        palettes.map(move |palette| {
            let colours =
                palette.indices_of(&picture).into_iter().flat_map(|index| palette.colours[usize::from(index)]);
            webp(&RgbaImage::from_raw(picture.width(), picture.height(), colours.collect())?, None)
        })
    });
    iter::once(exact).chain(reduced)
}

/// Ever smaller palettes, for as long as they have as many colours as the original, or are close to the picture.
fn palettes(histogram: Histogram, original_colours: Option<usize>) -> impl Iterator<Item = Palette> {
    let colours = histogram.colours();
    PALETTE_SIZES.into_iter().filter(move |size| *size < colours).map_while(move |size| {
        let palette = histogram.palette(size);
        let is_as_rich = original_colours.is_some_and(|original| original <= size);
        (is_as_rich || palette.error <= MAX_PALETTE_ERROR).then_some(palette)
    })
}

/// Drops the alpha channel if the picture is opaque, and the colour if it is grey.
fn fewest_channels(picture: RgbaImage) -> DynamicImage {
    let pixels = picture.as_chunks::<4>().0;
    let is_opaque = pixels.iter().all(|[.., alpha]| *alpha == u8::MAX);
    let is_grey = pixels.iter().all(|[red, green, blue, _]| red == green && green == blue);
    let picture = DynamicImage::ImageRgba8(picture);
    match (is_grey, is_opaque) {
        (true, true) => picture.into_luma8().into(),
        (true, false) => picture.into_luma_alpha8().into(),
        (false, true) => picture.into_rgb8().into(),
        (false, false) => picture,
    }
}

fn jpeg(picture: &DynamicImage, quality: u8) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    picture.write_with_encoder(JpegEncoder::new_with_quality(&mut out, quality)).ok()?;
    Some(out)
}

fn direct_png(picture: RgbaImage) -> Option<Vec<u8>> {
    let picture = fewest_channels(picture);
    let mut out = Vec::new();
    let mut encoder = png::Encoder::new(&mut out, picture.width(), picture.height());
    encoder.set_color(match picture.color().channel_count() {
        1 => ColorType::Grayscale,
        2 => ColorType::GrayscaleAlpha,
        3 => ColorType::Rgb,
        _ => ColorType::Rgba,
    });
    write_png(encoder, picture.as_bytes())?;
    Some(out)
}

fn indexed_png(picture: &RgbaImage, palette: &Palette) -> Option<Vec<u8>> {
    let depth = match palette.colours.len() {
        ..=2 => BitDepth::One,
        3..=4 => BitDepth::Two,
        5..=16 => BitDepth::Four,
        _ => BitDepth::Eight,
    };
    let mut out = Vec::new();
    let mut encoder = png::Encoder::new(&mut out, picture.width(), picture.height());
    encoder.set_color(ColorType::Indexed);
    encoder.set_depth(depth);
    encoder.set_palette(palette.colours.iter().flat_map(|[rgb @ .., _]| *rgb).collect::<Vec<_>>());
    if let Some(last) = palette.colours.iter().rposition(|[.., alpha]| *alpha < u8::MAX) {
        encoder.set_trns(palette.colours[..=last].iter().map(|[.., alpha]| *alpha).collect::<Vec<_>>());
    }
    // Differences between indices mean little, so filters make such a picture larger.
    encoder.set_filter(png::Filter::NoFilter);
    write_png(encoder, &packed(palette.indices_of(picture), picture.width() as usize, depth))?;
    Some(out)
}

/// Rows of indices, with as many in each byte as fit.
fn packed(indices: Vec<u8>, width: usize, depth: BitDepth) -> Vec<u8> {
    let bits = depth as usize;
    if bits == 8 {
        return indices;
    }
    let groups = indices.chunks(width).flat_map(|row| row.chunks(8 / bits));
    let pack = |group: &[u8]| group.iter().fold(0, |byte, index| byte << bits | index) << (8 - bits * group.len());
    groups.map(pack).collect()
}

fn write_png(encoder: png::Encoder<'_, &mut Vec<u8>>, rows: &[u8]) -> Option<()> {
    let mut writer = encoder.write_header().ok()?;
    writer.write_image_data(rows).ok()?;
    writer.finish().ok()
}

/// Encodes a WebP, which is lossless unless it is given qualities.
fn webp(picture: &RgbaImage, qualities: Option<(f32, i32)>) -> Option<Vec<u8>> {
    let mut config = webp::WebPConfig::new().ok()?;
    match qualities {
        Some((colour, alpha)) => {
            config.quality = colour;
            config.alpha_quality = alpha;
        }
        None => config.lossless = 1,
    }
    if picture.width() * picture.height() > MAX_THOROUGH_PIXELS {
        config.method = 0;
    }
    let encoder = webp::Encoder::from_rgba(picture, picture.width(), picture.height());
    Some(encoder.encode_advanced(&config).ok()?.to_vec())
}
