//! What can be told of a picture without decoding it.

use std::io::{BufRead, Cursor, Seek};

use image::metadata::Orientation;
use image::{ImageFormat, ImageReader};

use super::container::{gif_frames, png_chunks, webp_chunks};
use super::limits::{
    MAX_PIXELS, MAX_RESULT_PIXELS, MAX_TWICE_HELD_PIXELS, MAX_WEBP_RESULT_PIXELS, MAX_WHOLE_PIXELS, PictureError, Size,
};
use super::metadata;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Jpeg,
    Png,
    Gif,
    WebP,
}

impl Format {
    /// The format of a file that begins with `start`.
    pub fn of(start: &[u8]) -> Option<Self> {
        match image::guess_format(start).ok()? {
            ImageFormat::Jpeg => Some(Self::Jpeg),
            ImageFormat::Png => Some(Self::Png),
            ImageFormat::Gif => Some(Self::Gif),
            ImageFormat::WebP => Some(Self::WebP),
            _ => None,
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Jpeg => "image/jpeg",
            Self::Png => "image/png",
            Self::Gif => "image/gif",
            Self::WebP => "image/webp",
        }
    }
}

/// The header of a still picture that is within the limits.
pub struct Header {
    pub format: Format,
    /// Its size as it is stored, before it is turned.
    pub size: Size,
    pub orientation: Orientation,
}

impl Header {
    /// Reads a picture's header, or gives `None` for an animation.
    pub fn read(content: &[u8]) -> Result<Option<Self>, PictureError> {
        let (format, size) = format_and_size(Cursor::new(content))?;
        if is_animated(content, format) {
            return Ok(None);
        }
        size.check(max_pixels(content, format))?;
        Ok(Some(Self { format, size, orientation: metadata::orientation(content, format) }))
    }

    /// The size to resize to, so that the picture is `width` wide once it is upright.
    pub fn stored_size_at(&self, width: u32) -> Size {
        use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
        let limit = if self.format == Format::WebP { MAX_WEBP_RESULT_PIXELS } else { MAX_RESULT_PIXELS };
        if matches!(self.orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH) {
            self.size.transposed().fitted_to(width, limit).transposed()
        } else {
            self.size.fitted_to(width, limit)
        }
    }
}

/// The media type, if it is a picture that an `image` field takes. Only its header is read.
pub fn probe(content: impl BufRead + Seek) -> Option<&'static str> {
    let (format, size) = format_and_size(content).ok()?;
    size.check(MAX_PIXELS).ok()?;
    Some(format.media_type())
}

fn format_and_size(mut content: impl BufRead + Seek) -> Result<(Format, Size), PictureError> {
    let start = content.fill_buf().map_err(PictureError::damaged)?;
    let format = Format::of(start).ok_or(PictureError::UnknownFormat)?;
    // `ImageReader` forgives more, but takes the whole of a JPEG into memory.
    if format == Format::Jpeg
        && let Some(size) = jpeg_size(&mut content)
    {
        return Ok((format, size));
    }
    content.rewind().map_err(PictureError::damaged)?;
    let reader = ImageReader::new(content).with_guessed_format().map_err(PictureError::damaged)?;
    let (width, height) = reader.into_dimensions().map_err(PictureError::damaged)?;
    Ok((format, Size { width, height }))
}

fn jpeg_size(content: &mut dyn BufRead) -> Option<Size> {
    let mut decoder = jpeg_decoder::Decoder::new(content);
    decoder.read_info().ok()?;
    let info = decoder.info()?;
    Some(Size { width: info.width.into(), height: info.height.into() })
}

fn max_pixels(content: &[u8], format: Format) -> u64 {
    match format {
        Format::Jpeg | Format::Png => MAX_PIXELS,
        Format::WebP if webp_chunks(content).any(|chunk| matches!(chunk.kind, b"VP8L" | b"ALPH")) => {
            MAX_TWICE_HELD_PIXELS
        }
        Format::Gif | Format::WebP => MAX_WHOLE_PIXELS,
    }
}

fn is_animated(content: &[u8], format: Format) -> bool {
    match format {
        Format::Jpeg => false,
        Format::Png => png_chunks(content).any(|chunk| chunk.kind == b"fdAT"),
        Format::Gif => gif_frames(content).nth(1).is_some(),
        Format::WebP => webp_chunks(content).any(|chunk| chunk.kind == b"ANMF"),
    }
}
