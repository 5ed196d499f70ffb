//! Reads and resizes one picture.

use std::io::{BufRead, Cursor, Seek};

use image::codecs::jpeg::JpegEncoder;
use image::imageops::FilterType;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};

const MAX_PIXELS: u64 = 50_000_000;
/// A larger file is not read.
pub const MAX_BYTES: u64 = 128 << 20;
const JPEG_QUALITY: u8 = 84;

/// Reads the header alone.
fn open<'a>(content: impl BufRead + Seek + 'a) -> Result<(ImageFormat, impl ImageDecoder + 'a), String> {
    let reader = ImageReader::new(content).with_guessed_format().map_err(|error| error.to_string())?;
    let format = reader.format().ok_or("this is not a JPEG, PNG, GIF or WebP picture")?;
    let decoder = reader.into_decoder().map_err(|error| error.to_string())?;
    match decoder.dimensions() {
        (width, height) if u64::from(width) * u64::from(height) > MAX_PIXELS => {
            Err(format!("at {width} by {height} it has over {} megapixels", MAX_PIXELS / 1_000_000))
        }
        _ => Ok((format, decoder)),
    }
}

/// The media type, if it is a picture that may be resized.
pub fn probe(content: impl BufRead + Seek) -> Option<&'static str> {
    open(content).ok().map(|(format, _)| format.to_mime_type())
}

/// Upright, never enlarged, and without its metadata. A PNG or GIF, or anything transparent, becomes a PNG; the rest JPEG.
pub fn resize(content: &[u8], width: u32) -> Result<Vec<u8>, String> {
    let (format, mut decoder) = open(Cursor::new(content))?;
    let orientation = decoder.orientation().map_err(|error| error.to_string())?;
    let profile = decoder.icc_profile().ok().flatten().filter(|profile| profile.get(16..20) == Some(b"RGB "));
    let mut picture = DynamicImage::from_decoder(decoder).map_err(|error| error.to_string())?;
    picture.apply_orientation(orientation);
    if picture.width() > width {
        let height = ((u64::from(picture.height()) * u64::from(width) + u64::from(picture.width()) / 2)
            / u64::from(picture.width()))
        .max(1) as u32;
        // Averaging first is many times quicker, and at three times the size no worse.
        if picture.width() / 4 > width {
            picture = picture.thumbnail_exact(3 * width, (3 * height).min(picture.height()));
        }
        picture = picture.resize_exact(width, height, FilterType::CatmullRom);
    }
    let mut out = Cursor::new(Vec::new());
    let written = if matches!(format, ImageFormat::Png | ImageFormat::Gif) || picture.color().has_alpha() {
        picture.write_to(&mut out, ImageFormat::Png)
    } else {
        let mut encoder = JpegEncoder::new_with_quality(&mut out, JPEG_QUALITY);
        // Without its profile, a phone's wide-gamut picture looks dull.
        let _ = profile.map(|profile| image::ImageEncoder::set_icc_profile(&mut encoder, profile));
        picture.to_rgb8().write_with_encoder(encoder)
    };
    written.map(|()| out.into_inner()).map_err(|error| error.to_string())
}
