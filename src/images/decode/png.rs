//! Reads a PNG row by row, also when it is interlaced.

use std::io::Cursor;

use flate2::Crc;
use image::ColorType;
use moxcms::{Chromaticity, ColorPrimaries};
use png::{BitDepth, Info, ScaledFloat, Transformations};

use super::{Coding, Decoder, ReadRow};
use crate::images::colour::{Converter, Model, Profile};
use crate::images::container::png_chunks;
use crate::images::limits::{PictureError, Size};

type Reader<'a> = png::Reader<Cursor<&'a [u8]>>;

/// The pixels that one pass of an interlaced PNG holds.
struct Pass {
    left: u32,
    top: u32,
    step_across: u32,
    step_down: u32,
}

const ADAM7: [Pass; 7] = [
    Pass { left: 0, top: 0, step_across: 8, step_down: 8 },
    Pass { left: 4, top: 0, step_across: 8, step_down: 8 },
    Pass { left: 0, top: 4, step_across: 4, step_down: 8 },
    Pass { left: 2, top: 0, step_across: 4, step_down: 4 },
    Pass { left: 0, top: 2, step_across: 2, step_down: 4 },
    Pass { left: 1, top: 0, step_across: 2, step_down: 2 },
    Pass { left: 0, top: 1, step_across: 1, step_down: 2 },
];

pub fn open(content: &[u8]) -> Result<Decoder<'_>, PictureError> {
    check_pixel_chunks(content)?;
    let mut reader = reader(content)?;
    let info = reader.info();
    let size = Size { width: info.width, height: info.height };
    let coding = Coding::Png { colours: most_colours(info) };
    let layout = layout(&reader);
    let model = if layout.has_color() { Model::Rgb } else { Model::Grey };
    let converter = Converter::new(&profile(content, info)?, model, info.bit_depth == BitDepth::Sixteen)?;
    let read_row: ReadRow<'_> = if info.interlaced {
        interlaced_rows(content, size, layout.bytes_per_pixel().into())?
    } else {
        Box::new(move |row| {
            row.copy_from_slice(next_row(&mut reader)?);
            Ok(())
        })
    };
    Ok(Decoder { size, coding, converter, layout, read_row, rows_read: 0 })
}

/// Verifies the checksums of the pixel data. The reader checks a chunk only when it goes on to the next, and so never
/// the last one.
fn check_pixel_chunks(content: &[u8]) -> Result<(), PictureError> {
    for chunk in png_chunks(content).filter(|chunk| chunk.kind == b"IDAT") {
        let mut crc = Crc::new();
        crc.update(chunk.kind);
        crc.update(chunk.data);
        if !chunk.bytes.ends_with(&crc.sum().to_be_bytes()) {
            return Err(PictureError::damaged("a checksum is wrong"));
        }
    }
    Ok(())
}

fn reader(content: &[u8]) -> Result<Reader<'_>, PictureError> {
    let mut decoder = png::Decoder::new(Cursor::new(content));
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.read_info().map_err(PictureError::damaged)
}

fn next_row<'r>(reader: &'r mut Reader<'_>) -> Result<&'r [u8], PictureError> {
    let row = reader.next_row().map_err(PictureError::damaged)?;
    row.map(|row| row.data()).ok_or_else(|| PictureError::damaged("it ends early"))
}

/// Puts each row together from seven readers, one for each pass. That takes twice the time, and no memory for the picture.
fn interlaced_rows(content: &[u8], size: Size, pixel_length: usize) -> Result<ReadRow<'_>, PictureError> {
    let mut readers = Vec::new();
    let mut earlier_rows = 0;
    for pass in ADAM7.iter().filter(|pass| pass.left < size.width && pass.top < size.height) {
        let mut reader = reader(content)?;
        for _ in 0..earlier_rows {
            next_row(&mut reader)?;
        }
        earlier_rows += (size.height - pass.top).div_ceil(pass.step_down);
        readers.push((pass, reader));
    }
    let mut y = 0;
    Ok(Box::new(move |row| {
        for (pass, reader) in readers.iter_mut().filter(|(pass, _)| y % pass.step_down == pass.top) {
            let places = row.chunks_exact_mut(pixel_length).skip(pass.left as usize).step_by(pass.step_across as usize);
            for (place, pixel) in places.zip(next_row(reader)?.chunks_exact(pixel_length)) {
                place.copy_from_slice(pixel);
            }
        }
        y += 1;
        Ok(())
    }))
}

fn layout(reader: &Reader<'_>) -> ColorType {
    let (channels, depth) = reader.output_color_type();
    match (channels.samples(), depth) {
        (1, BitDepth::Sixteen) => ColorType::L16,
        (2, BitDepth::Sixteen) => ColorType::La16,
        (3, BitDepth::Sixteen) => ColorType::Rgb16,
        (_, BitDepth::Sixteen) => ColorType::Rgba16,
        (1, _) => ColorType::L8,
        (2, _) => ColorType::La8,
        (3, _) => ColorType::Rgb8,
        (_, _) => ColorType::Rgba8,
    }
}

fn most_colours(info: &Info<'_>) -> Option<usize> {
    let levels = 1 << info.bit_depth as u8;
    match info.color_type {
        png::ColorType::Indexed => Some(levels.min(info.palette.as_ref()?.len() / 3)),
        png::ColorType::Grayscale => Some(levels),
        _ => None,
    }
}

/// Takes the colour chunks in their order of precedence: `cICP`, `iCCP`, `sRGB`, and then `gAMA` with `cHRM`.
fn profile(content: &[u8], info: &Info<'_>) -> Result<Profile, PictureError> {
    if let Some(points) = info.coding_independent_code_points {
        if !points.is_video_full_range_image {
            return Err(PictureError::VideoColours);
        }
        if let Some(profile) = Profile::from_code_points(points.color_primaries, points.transfer_function) {
            return Ok(profile);
        }
    }
    if let Some(icc) = &info.icc_profile {
        return Ok(Profile::from_icc(Some(icc)));
    }
    // The reader passes over one that it cannot unpack.
    if png_chunks(content).any(|chunk| chunk.kind == b"iCCP") {
        return Ok(Profile::Damaged);
    }
    if info.srgb.is_some() {
        return Ok(Profile::Absent);
    }
    let point = |(x, y): (ScaledFloat, ScaledFloat)| Chromaticity::new(x.into_value(), y.into_value());
    let chromaticities = info.chrm_chunk.map(|chunk| {
        let primaries = ColorPrimaries { red: point(chunk.red), green: point(chunk.green), blue: point(chunk.blue) };
        (point(chunk.white), primaries)
    });
    Ok(Profile::from_gamma(info.gama_chunk.map(ScaledFloat::into_value), chromaticities))
}
