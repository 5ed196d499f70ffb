//! Turns decoded pixels into sRGB, which is what a browser takes a picture without a profile to be in.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use image::{DynamicImage, ImageBuffer, RgbaImage};
use moxcms::{
    Chromaticity, CicpProfile, ColorPrimaries, ColorProfile, DataColorSpace, Layout, MatrixCoefficients, ToneReprCurve,
    TransferCharacteristics, Transform8BitExecutor, Transform16BitExecutor, TransformOptions,
};

use super::limits::PictureError;

/// The gamma that programs write for sRGB, and how far from it they stray.
const SRGB_GAMMA: f32 = 1.0 / 2.2;
const GAMMA_TOLERANCE: f32 = 0.01;
/// The least distance in sRGB between a profile's white and its black. A profile with less is damaged.
const MIN_CONTRAST: u8 = 64;

/// What a decoded pixel's channels are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Model {
    Grey,
    Rgb,
    /// Amounts of ink, in the four channels of an RGBA picture.
    Cmyk,
}

/// What a file says of its colours.
pub enum Profile {
    Absent,
    Damaged,
    Known(Box<ColorProfile>),
}

impl Profile {
    pub fn from_icc(icc: Option<&[u8]>) -> Self {
        let Some(icc) = icc else { return Self::Absent };
        match catch_unwind(|| ColorProfile::new_from_slice(icc)) {
            Ok(Ok(profile)) => Self::Known(Box::new(profile)),
            Ok(Err(_)) | Err(_) => Self::Damaged,
        }
    }

    /// Makes a profile from the code points of ITU-T H.273. `None` if they name no colour space.
    pub fn from_code_points(primaries: u8, transfer: u8) -> Option<Self> {
        let profile = ColorProfile::new_from_cicp(CicpProfile {
            color_primaries: primaries.try_into().ok()?,
            transfer_characteristics: transfer.try_into().ok()?,
            matrix_coefficients: MatrixCoefficients::Identity,
            full_range: true,
        });
        profile.is_matrix_shaper().then(|| Self::Known(Box::new(profile)))
    }

    /// Makes a profile from a PNG's `gAMA` and `cHRM` chunks. Either may be missing, and is then as in sRGB.
    pub fn from_gamma(gamma: Option<f32>, chromaticities: Option<(Chromaticity, ColorPrimaries)>) -> Self {
        let gamma = gamma.filter(|gamma| *gamma > 0.0 && (gamma - SRGB_GAMMA).abs() > GAMMA_TOLERANCE);
        if gamma.is_none() && chromaticities.is_none() {
            return Self::Absent;
        }
        let curve = gamma.map(|gamma| ToneReprCurve::Parametric(vec![1.0 / gamma]));
        let mut profile = curve.map_or_else(ColorProfile::new_srgb, srgb_with_curve);
        if let Some((white, primaries)) = chromaticities {
            profile.update_rgb_colorimetry(white.to_xyyb(), primaries);
        }
        Self::Known(Box::new(profile))
    }
}

/// Converts one picture's pixels.
pub struct Converter {
    model: Model,
    transform: Option<Transform>,
    /// Whether the picture has a profile that could not be used.
    pub ignores_profile: bool,
}

enum Transform {
    Shallow(Arc<Transform8BitExecutor>),
    /// 16 bits are converted before they are cut to 8, or the shadows of a linear picture would be lost.
    Deep(Arc<Transform16BitExecutor>),
}

impl Converter {
    pub fn new(profile: &Profile, model: Model, is_deep: bool) -> Result<Self, PictureError> {
        let made = match profile {
            Profile::Absent => Some(None),
            Profile::Damaged => None,
            Profile::Known(profile) if is_hdr(profile) => return Err(PictureError::VideoColours),
            Profile::Known(profile) => {
                catch_unwind(AssertUnwindSafe(|| transform_for(profile, model, is_deep))).unwrap_or(None)
            }
        };
        Ok(Self { model, ignores_profile: made.is_none(), transform: made.flatten() })
    }

    /// Whether the picture is in sRGB already.
    pub fn changes_nothing(&self) -> bool {
        self.transform.is_none() && self.model != Model::Cmyk
    }

    pub fn to_srgb(&self, strip: DynamicImage) -> Result<RgbaImage, PictureError> {
        let mut converted = match &self.transform {
            None => strip.into_rgba8(),
            Some(Transform::Shallow(transform)) => {
                let mut out = RgbaImage::new(strip.width(), strip.height());
                transform.transform(&strip.into_rgba8(), &mut out).map_err(PictureError::damaged)?;
                out
            }
            Some(Transform::Deep(transform)) => {
                let mut out = ImageBuffer::new(strip.width(), strip.height());
                transform.transform(&strip.into_rgba16(), &mut out).map_err(PictureError::damaged)?;
                DynamicImage::ImageRgba16(out).into_rgba8()
            }
        };
        if self.model == Model::Cmyk {
            for pixel in converted.as_chunks_mut::<4>().0 {
                if self.transform.is_none() {
                    *pixel = from_inks(*pixel);
                }
                pixel[3] = u8::MAX;
            }
        }
        Ok(converted)
    }
}

/// Converts a pixel of CMYK without a profile, as browsers show it.
fn from_inks(inks: [u8; 4]) -> [u8; 4] {
    let unblackened = u32::from(u8::MAX - inks[3]);
    inks.map(|ink| ((u32::from(u8::MAX - ink) * unblackened + 127) / 255) as u8)
}

fn is_hdr(profile: &ColorProfile) -> bool {
    let transfer = profile.cicp.map(|cicp| cicp.transfer_characteristics);
    matches!(transfer, Some(TransferCharacteristics::Smpte2084 | TransferCharacteristics::Hlg))
}

fn srgb_with_curve(curve: ToneReprCurve) -> ColorProfile {
    let mut profile = ColorProfile::new_srgb();
    profile.red_trc = Some(curve.clone());
    profile.green_trc = Some(curve.clone());
    profile.blue_trc = Some(curve);
    profile
}

/// Makes the transform to sRGB. `None` if the profile is of no use for such pixels, and `Some(None)` if it is sRGB.
fn transform_for(profile: &ColorProfile, model: Model, is_deep: bool) -> Option<Option<Transform>> {
    let profile = match (profile.color_space, model) {
        (DataColorSpace::Rgb, Model::Rgb | Model::Grey) | (DataColorSpace::Cmyk, Model::Cmyk) => profile,
        (DataColorSpace::Gray, Model::Grey) => &srgb_with_curve(grey_curve(profile)?),
        _ => return None,
    };
    let srgb = ColorProfile::new_srgb();
    let options = TransformOptions { allow_use_cicp_transfer: false, prefer_fixed_point: false, ..Default::default() };
    let shallow = profile.create_transform_8bit(Layout::Rgba, &srgb, Layout::Rgba, options).ok()?;

    // Every mix of six levels, from all channels off to all on.
    let samples: Vec<[u8; 4]> = (0..216_u8).map(|n| [n / 36 * 51, n / 6 % 6 * 51, n % 6 * 51, n / 215 * 255]).collect();
    let mut results = samples.clone();
    shallow.transform(samples.as_flattened(), results.as_flattened_mut()).ok()?;
    if (0..3).any(|channel| results[0][channel].abs_diff(results[215][channel]) < MIN_CONTRAST) {
        return None;
    }
    if samples.as_flattened().iter().zip(results.as_flattened()).all(|(sample, result)| sample.abs_diff(*result) <= 1) {
        return Some(None);
    }
    if is_deep {
        let deep = profile.create_transform_16bit(Layout::Rgba, &srgb, Layout::Rgba, options).ok()?;
        return Some(Some(Transform::Deep(deep)));
    }
    Some(Some(Transform::Shallow(shallow)))
}

/// The curve from a grey profile's values to luminance.
fn grey_curve(profile: &ColorProfile) -> Option<ToneReprCurve> {
    let curve = profile.gray_trc.clone()?;
    if profile.pcs != DataColorSpace::Lab {
        return Some(curve);
    }
    // This curve gives CIE lightness.
    let to_lightness = curve.make_linear_evaluator().ok()?;
    let luminances = (0..=u8::MAX).map(|value| {
        let lightness = 100.0 * to_lightness.evaluate_value(f32::from(value) / 255.0);
        let luminance = if lightness > 8.0 { ((lightness + 16.0) / 116.0).powi(3) } else { lightness / 903.3 };
        (luminance * 65_535.0).round() as u16
    });
    Some(ToneReprCurve::Lut(luminances.collect()))
}
