//! Reads a still picture from top to bottom, a strip of rows at a time.

mod jpeg;
mod png;

use std::io::Cursor;

use image::{ColorType, DynamicImage, ImageBuffer, ImageDecoder, ImageReader, Limits, RgbaImage};

use super::colour::{Converter, Model, Profile};
use super::container::{gif_frames, webp_chunks};
use super::header::{Format, Header};
use super::limits::{MAX_WHOLE_PIXELS, PictureError, Size};

const STRIP_ROWS: u32 = 64;

/// Fills its argument with the next row. Samples of 16 bits are big-endian.
type ReadRow<'a> = Box<dyn FnMut(&mut [u8]) -> Result<(), PictureError> + 'a>;

/// A picture that is being decoded.
pub struct Decoder<'a> {
    /// The size of the rows that it gives. A JPEG's may be smaller than its header says.
    pub size: Size,
    pub coding: Coding,
    pub converter: Converter,
    layout: ColorType,
    read_row: ReadRow<'a>,
    rows_read: u32,
}

/// How a file stores its pixels, which its resized copy takes after.
#[derive(Clone, Copy)]
pub enum Coding {
    Jpeg,
    /// PNG or GIF, with the most colours that the file can have, if that is few.
    Png {
        colours: Option<usize>,
    },
    LosslessWebP,
    LossyWebP,
}

impl<'a> Decoder<'a> {
    /// Opens a picture that is going to be resized to `wanted`.
    pub fn open(content: &'a [u8], header: &Header, wanted: Size) -> Result<Self, PictureError> {
        match header.format {
            Format::Jpeg => jpeg::open(content, header.size, wanted),
            Format::Png => png::open(content),
            Format::Gif => Self::whole(content, Coding::Png { colours: gif_frames(content).next() }),
            Format::WebP if webp_chunks(content).any(|chunk| chunk.kind == b"VP8L") => {
                Self::whole(content, Coding::LosslessWebP)
            }
            Format::WebP => Self::whole(content, Coding::LossyWebP),
        }
    }

    fn whole(content: &[u8], coding: Coding) -> Result<Self, PictureError> {
        let mut reader = ImageReader::new(Cursor::new(content)).with_guessed_format().map_err(PictureError::damaged)?;
        // A GIF's frame may claim to be larger than the picture.
        let mut limits = Limits::default();
        limits.max_alloc = Some(4 * MAX_WHOLE_PIXELS);
        reader.limits(limits);
        let mut decoder = reader.into_decoder().map_err(PictureError::damaged)?;
        let profile = decoder.icc_profile().map_or(Profile::Damaged, |icc| Profile::from_icc(icc.as_deref()));
        let converter = Converter::new(&profile, Model::Rgb, false)?;
        let picture = DynamicImage::from_decoder(decoder).map_err(PictureError::damaged)?;
        let size = Size { width: picture.width(), height: picture.height() };
        let layout = picture.color();
        Ok(Self { size, coding, converter, layout, read_row: rows_of(picture.into_bytes()), rows_read: 0 })
    }

    pub fn has_alpha(&self) -> bool {
        self.layout.has_alpha()
    }

    /// The next rows, in sRGB. `None` follows the last.
    pub fn next_strip(&mut self) -> Result<Option<RgbaImage>, PictureError> {
        let Some((height, bytes)) = self.next_rows()? else { return Ok(None) };
        let strip = strip(self.layout, self.size.width, height, bytes);
        let strip = strip.ok_or_else(|| PictureError::damaged("its pixels are of an unknown kind"))?;
        self.converter.to_srgb(strip).map(Some)
    }

    /// Reads the remaining rows, only to find any damage.
    pub fn verify(&mut self) -> Result<(), PictureError> {
        while self.next_rows()?.is_some() {}
        Ok(())
    }

    /// How many rows were read, and their bytes.
    fn next_rows(&mut self) -> Result<Option<(u32, Vec<u8>)>, PictureError> {
        let height = STRIP_ROWS.min(self.size.height - self.rows_read);
        if height == 0 {
            return Ok(None);
        }
        let row_length = self.size.width as usize * usize::from(self.layout.bytes_per_pixel());
        let mut bytes = vec![0; row_length * height as usize];
        bytes.chunks_exact_mut(row_length).try_for_each(&mut self.read_row)?;
        self.rows_read += height;
        Ok(Some((height, bytes)))
    }
}

/// Reads the rows of a picture that has been decoded whole.
fn rows_of(pixels: Vec<u8>) -> ReadRow<'static> {
    let mut pixels = Cursor::new(pixels);
    Box::new(move |row| std::io::Read::read_exact(&mut pixels, row).map_err(PictureError::damaged))
}

fn strip(layout: ColorType, width: u32, height: u32, bytes: Vec<u8>) -> Option<DynamicImage> {
    let deep = |bytes: &[u8]| bytes.as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair)).collect();
    match layout {
        ColorType::L8 => ImageBuffer::from_raw(width, height, bytes).map(DynamicImage::ImageLuma8),
        ColorType::La8 => ImageBuffer::from_raw(width, height, bytes).map(DynamicImage::ImageLumaA8),
        ColorType::Rgb8 => ImageBuffer::from_raw(width, height, bytes).map(DynamicImage::ImageRgb8),
        ColorType::Rgba8 => ImageBuffer::from_raw(width, height, bytes).map(DynamicImage::ImageRgba8),
        ColorType::L16 => ImageBuffer::from_raw(width, height, deep(&bytes)).map(DynamicImage::ImageLuma16),
        ColorType::La16 => ImageBuffer::from_raw(width, height, deep(&bytes)).map(DynamicImage::ImageLumaA16),
        ColorType::Rgb16 => ImageBuffer::from_raw(width, height, deep(&bytes)).map(DynamicImage::ImageRgb16),
        ColorType::Rgba16 => ImageBuffer::from_raw(width, height, deep(&bytes)).map(DynamicImage::ImageRgba16),
        _ => None,
    }
}
