//! Decodes a JPEG at an eighth, a quarter or half of its size, where that is enough.

mod bits;
mod progressive;
mod sequential;

use std::io::{BufReader, Read};

use image::ColorType;
use jpeg_decoder::PixelFormat;

use self::progressive::Progressive;
use self::sequential::Sequential;
use super::{Coding, Decoder, rows_of};
use crate::images::colour::{Converter, Model, Profile};
use crate::images::container::{jpeg_segments, marker};
use crate::images::limits::{PictureError, Size};
use crate::images::metadata;

/// The most samples that are decoded: those of the largest RGB picture at half its size. The decoder holds them twice.
const MAX_SAMPLES: u64 = 160_000_000;
/// Up to this many pixels, a picture is decoded at twice the size that is wanted, which makes the result sharper.
const MAX_OVERSAMPLED_PIXELS: u64 = 8_000_000;
/// The bytes that are appended to the file. They are no valid code, so a scan that was cut off fails, but they end one
/// that only lacks its end marker.
const TRAILER: &[u8] = b"\xff\0\xff\0\xff\0\xff\0\xff\0\xff\0\xff\0\xff\0\xff\xd9";

pub fn open(content: &[u8], size: Size, wanted: Size) -> Result<Decoder<'static>, PictureError> {
    let frame = jpeg_segments(content).find(|segment| (marker::SOF0..=marker::SOF2).contains(&segment.marker));
    let frame = frame.ok_or_else(|| PictureError::damaged("it is not coded in a way that browsers read"))?;
    let components = frame.data.get(5).copied().unwrap_or_default();
    let eighths = eighths_to_decode(size, wanted, components);
    let source: Box<dyn Read + '_> = if frame.marker == marker::SOF2 {
        Box::new(Sequential::new(content, Progressive::open(content, eighths)?))
    } else {
        Box::new(content.chain(TRAILER))
    };

    let mut decoder = jpeg_decoder::Decoder::new(BufReader::new(source));
    let scaled = scaled(size, eighths);
    // The decoder takes the first scale at which either side is long enough, and only the longer side tells scales apart.
    let (width, height) = if size.width >= size.height {
        decoder.scale(scaled.width as u16, u16::MAX)
    } else {
        decoder.scale(u16::MAX, scaled.height as u16)
    }
    .map_err(PictureError::damaged)?;
    let (layout, model) = match decoder.info().map(|info| info.pixel_format) {
        Some(PixelFormat::L8) => (ColorType::L8, Model::Grey),
        Some(PixelFormat::RGB24) => (ColorType::Rgb8, Model::Rgb),
        Some(PixelFormat::CMYK32) => (ColorType::Rgba8, Model::Cmyk),
        Some(PixelFormat::L16) | None => return Err(PictureError::damaged("its samples are not of 8 bits")),
    };
    let converter = Converter::new(&Profile::from_icc(metadata::jpeg_profile(content).as_deref()), model, false)?;
    let pixels = decoder.decode().map_err(|error| {
        let has_end = jpeg_segments(content).any(|segment| segment.marker == marker::EOI);
        if has_end { PictureError::damaged(error) } else { PictureError::damaged("it ends early") }
    })?;
    let size = Size { width: width.into(), height: height.into() };
    Ok(Decoder { size, coding: Coding::Jpeg, converter, layout, read_row: rows_of(pixels), rows_read: 0 })
}

fn scaled(size: Size, eighths: u32) -> Size {
    Size { width: (size.width * eighths).div_ceil(8), height: (size.height * eighths).div_ceil(8) }
}

/// The scale to decode at: 1, 2, 4 or 8 eighths.
fn eighths_to_decode(size: Size, wanted: Size, components: u8) -> u32 {
    let mut eighths = 1;
    while eighths < 8 {
        let now = scaled(size, eighths);
        let next = scaled(size, 2 * eighths);
        let factor = if next.pixels() <= MAX_OVERSAMPLED_PIXELS { 2 } else { 1 };
        let is_enough = now.width >= factor * wanted.width && now.height >= factor * wanted.height;
        if is_enough || next.pixels() * u64::from(components) > MAX_SAMPLES {
            break;
        }
        eighths *= 2;
    }
    eighths
}
