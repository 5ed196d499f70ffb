//! How large a picture may be, and the reasons why one is not resized.

use std::fmt;

/// The widest that a template may ask for.
pub const MAX_WIDTH: u32 = 4096;
/// The largest static file that is read.
pub const MAX_BYTES: u64 = 128 << 20;
pub const MAX_PIXELS: u64 = 210_000_000;
/// The most pixels for GIF and WebP, which can only be decoded whole.
pub const MAX_WHOLE_PIXELS: u64 = 52_000_000;
/// The most pixels for a lossless or transparent WebP, of which the decoder holds two whole copies.
pub const MAX_TWICE_HELD_PIXELS: u64 = 26_000_000;
/// The most that JPEG and GIF can express. It bounds a row of a PNG.
pub const MAX_SIDE: u32 = 65_535;
/// The most pixels in a result. One that would have more is made narrower.
pub const MAX_RESULT_PIXELS: u64 = 4096 * 6144;
/// The same for WebP, whose encoder takes several times the memory.
pub const MAX_WEBP_RESULT_PIXELS: u64 = 13_000_000;

/// Why a picture is not resized.
#[derive(Debug)]
pub enum PictureError {
    UnknownFormat,
    TooManyBytes,
    TooManyPixels {
        width: u32,
        height: u32,
        limit: u64,
    },
    TooLong {
        width: u32,
        height: u32,
    },
    /// HDR or video levels, which only the browser can fit to its screen.
    VideoColours,
    Damaged(String),
}

impl PictureError {
    pub(super) fn damaged(cause: impl fmt::Display) -> Self {
        Self::Damaged(cause.to_string().trim_end_matches('.').to_owned())
    }

    /// What the picture's owner can do about it.
    pub fn advice(&self) -> &'static str {
        match self {
            Self::UnknownFormat => "save it in one of those formats",
            Self::TooManyBytes | Self::TooManyPixels { .. } | Self::TooLong { .. } => "save a smaller copy",
            Self::VideoColours => "save it in sRGB or Display P3",
            Self::Damaged(_) => "save or copy it again",
        }
    }
}

impl fmt::Display for PictureError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownFormat => write!(out, "it is not a JPEG, PNG, GIF or WebP picture"),
            Self::TooManyBytes => write!(out, "it is larger than {} MiB", MAX_BYTES >> 20),
            Self::TooManyPixels { width, height, limit } => {
                write!(out, "at {width} by {height} it has over {} megapixels", limit / 1_000_000)
            }
            Self::TooLong { width, height } => {
                write!(out, "at {width} by {height} it has a side of over {MAX_SIDE} pixels")
            }
            Self::VideoColours => write!(out, "its colours are coded for HDR or video"),
            Self::Damaged(cause) => write!(out, "it is damaged ({cause})"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

impl Size {
    pub fn pixels(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    pub fn transposed(self) -> Self {
        Self { width: self.height, height: self.width }
    }

    /// Refuses a size of over `limit` pixels.
    pub fn check(self, limit: u64) -> Result<(), PictureError> {
        let Self { width, height } = self;
        if self.pixels() == 0 {
            return Err(PictureError::damaged("it has no pixels"));
        }
        if self.pixels() > limit {
            return Err(PictureError::TooManyPixels { width, height, limit });
        }
        if width.max(height) > MAX_SIDE {
            return Err(PictureError::TooLong { width, height });
        }
        Ok(())
    }

    /// The same shape at `width`, but never larger than it is, nor with over `limit` pixels.
    pub fn fitted_to(self, width: u32, limit: u64) -> Self {
        let widest = (limit * u64::from(self.width) / u64::from(self.height)).isqrt();
        let width = u64::from(width.min(self.width)).min(widest).max(1);
        let height = (u64::from(self.height) * width + u64::from(self.width) / 2) / u64::from(self.width);
        Self { width: width as u32, height: height.max(1) as u32 }
    }
}
