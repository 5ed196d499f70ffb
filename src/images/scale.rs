//! Resamples a picture as it is decoded, holding only the rows that the filter can still reach.

use fast_image_resize::images::{Image, ImageRef};
use fast_image_resize::{FilterType, MulDiv, PixelType, ResizeAlg, ResizeOptions, Resizer};
use image::RgbaImage;

use super::decode::{Coding, Decoder};
use super::limits::{PictureError, Size};

/// How many rows of the result are made at once.
const BAND_ROWS: u32 = 64;
/// How far the widest of the filters reaches, in pixels of the result.
const FILTER_REACH: f64 = 2.0;
const PIXEL_LENGTH: usize = 4;

/// The whole picture at `size`, in sRGB.
pub fn scale(decoder: &mut Decoder<'_>, size: Size) -> Result<RgbaImage, PictureError> {
    let pixels = if decoder.size == size { copy(decoder)? } else { Scaler::new(decoder, size).run(decoder)? };
    RgbaImage::from_raw(size.width, size.height, pixels).ok_or_else(|| PictureError::damaged("it ends early"))
}

fn copy(decoder: &mut Decoder<'_>) -> Result<Vec<u8>, PictureError> {
    let mut pixels = Vec::with_capacity(decoder.size.pixels() as usize * PIXEL_LENGTH);
    while let Some(strip) = decoder.next_strip()? {
        pixels.extend_from_slice(&strip);
    }
    Ok(pixels)
}

struct Scaler {
    size: Size,
    resizer: Resizer,
    options: ResizeOptions,
    /// Whether colours are weighted by their opacity, so that those of transparent pixels do not leak into an edge.
    has_alpha: bool,
    /// Rows of the source that are already at the result's width.
    window: Vec<u8>,
    /// Which row of the source is the window's first.
    window_top: u32,
}

impl Scaler {
    fn new(decoder: &Decoder<'_>, size: Size) -> Self {
        // Catmull-Rom keeps a photo crisp, but would put a halo around the flat colours of a drawing.
        let (filter, has_alpha) = match (decoder.coding, decoder.has_alpha()) {
            (Coding::Jpeg, _) | (Coding::LossyWebP, false) => (FilterType::CatmullRom, false),
            (Coding::Png { .. } | Coding::LosslessWebP | Coding::LossyWebP, has_alpha) => {
                (FilterType::Hamming, has_alpha)
            }
        };
        let options = ResizeOptions::new().resize_alg(ResizeAlg::Convolution(filter)).use_alpha(false);
        Self { size, resizer: Resizer::new(), options, has_alpha, window: Vec::new(), window_top: 0 }
    }

    fn run(mut self, decoder: &mut Decoder<'_>) -> Result<Vec<u8>, PictureError> {
        let mut pixels = vec![0; self.size.pixels() as usize * PIXEL_LENGTH];
        let source_height = f64::from(decoder.size.height);
        let height = f64::from(self.size.height);
        let reach = FILTER_REACH * (source_height / height).max(1.0) + 1.0;
        let row_length = self.row_length();
        let mut rows_made = 0;
        for band in pixels.chunks_mut(row_length * BAND_ROWS as usize) {
            let rows = (band.len() / row_length) as u32;
            let top = f64::from(rows_made) * source_height / height;
            rows_made += rows;
            let bottom = f64::from(rows_made) * source_height / height;

            self.drop_rows_above((top - reach).max(0.0) as u32);
            while f64::from(self.window_top + self.window_rows()) < bottom + reach
                && let Some(strip) = decoder.next_strip()?
            {
                self.add_to_window(strip)?;
            }
            self.fill_band(band, rows, top, bottom)?;
        }
        Ok(pixels)
    }

    fn row_length(&self) -> usize {
        self.size.width as usize * PIXEL_LENGTH
    }

    fn window_rows(&self) -> u32 {
        (self.window.len() / self.row_length()) as u32
    }

    fn drop_rows_above(&mut self, row: u32) {
        self.window.drain(..(row - self.window_top) as usize * self.row_length());
        self.window_top = row;
    }

    fn add_to_window(&mut self, strip: RgbaImage) -> Result<(), PictureError> {
        let mut strip = Image::from_vec_u8(strip.width(), strip.height(), strip.into_raw(), PixelType::U8x4)
            .map_err(PictureError::damaged)?;
        if self.has_alpha {
            MulDiv::new().multiply_alpha_inplace(&mut strip).map_err(PictureError::damaged)?;
        }
        let mut narrowed = Image::new(self.size.width, strip.height(), PixelType::U8x4);
        self.resizer.resize(&strip, &mut narrowed, &self.options).map_err(PictureError::damaged)?;
        self.window.extend_from_slice(narrowed.buffer());
        Ok(())
    }

    /// Makes the `rows` of the result that lie between `top` and `bottom` in the source.
    fn fill_band(&mut self, band: &mut [u8], rows: u32, top: f64, bottom: f64) -> Result<(), PictureError> {
        let window = ImageRef::new(self.size.width, self.window_rows(), &self.window, PixelType::U8x4)
            .map_err(PictureError::damaged)?;
        let mut band =
            Image::from_slice_u8(self.size.width, rows, band, PixelType::U8x4).map_err(PictureError::damaged)?;
        // Rounding must not take the crop past the last row.
        let top_in_window = top - f64::from(self.window_top);
        let height = (bottom - top).min((f64::from(window.height()) - top_in_window).next_down());
        let options = self.options.crop(0.0, top_in_window, self.size.width.into(), height);
        self.resizer.resize(&window, &mut band, &options).map_err(PictureError::damaged)?;
        if self.has_alpha {
            MulDiv::new().divide_alpha_inplace(&mut band).map_err(PictureError::damaged)?;
        }
        Ok(())
    }
}
