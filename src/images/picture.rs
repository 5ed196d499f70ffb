//! Resizes one picture, or finds out what would keep it from being resized.

use std::panic::{AssertUnwindSafe, catch_unwind};

use image::DynamicImage;
use image::metadata::Orientation;
use parking_lot::{Mutex, MutexGuard};

use super::decode::Decoder;
use super::header::Header;
use super::limits::{PictureError, Size};
use super::{encode, location, metadata, scale};

/// A result may be a tenth larger than its original, or have this many bytes.
const NEGLIGIBLE_BYTES: usize = 2048;
/// A picture with more pixels than this waits for any other such picture.
const LARGE_PIXELS: u64 = 13_000_000;
/// A result with more pixels than this does too: encoding takes more memory for each than decoding.
const LARGE_RESULT_PIXELS: u64 = 6_000_000;

/// Held while a large picture is worked on. It is one for the process, as is the memory that it guards.
static LARGE_PICTURE: Mutex<()> = Mutex::new(());

/// What `check` reports of a picture.
pub enum Flaw {
    NotResizable(PictureError),
    IgnoredProfile,
}

/// The picture upright, in sRGB, without its metadata, and at most `width` wide.
///
/// An animation keeps its size, and so does a picture that would take many more bytes if it were resized.
pub fn resize(content: &[u8], width: u32) -> Result<Vec<u8>, PictureError> {
    let mut unresized = match without_panic(|| Header::read(content))? {
        Some(header) => match without_panic(|| resize_still(content, &header, width))? {
            Some(resized) => return Ok(resized),
            None => metadata::stripped(content, &header),
        },
        None => content.to_vec(),
    };
    location::blank(&mut unresized);
    Ok(unresized)
}

/// Decodes the picture as cheaply as it can be, to see what is wrong with it.
pub fn find_flaw(content: &[u8]) -> Option<Flaw> {
    let found = without_panic(|| {
        let Some(header) = Header::read(content)? else { return Ok(None) };
        let size = header.stored_size_at(1);
        let _turn = turn_if_large(&header, size);
        let mut decoder = Decoder::open(content, &header, size)?;
        decoder.verify()?;
        Ok(decoder.converter.ignores_profile.then_some(Flaw::IgnoredProfile))
    });
    found.unwrap_or_else(|error| Some(Flaw::NotResizable(error)))
}

/// Resizes a still picture. `None` if the original is the better picture for its bytes.
fn resize_still(content: &[u8], header: &Header, width: u32) -> Result<Option<Vec<u8>>, PictureError> {
    let size = header.stored_size_at(width);
    let _turn = turn_if_large(header, size);
    let mut decoder = Decoder::open(content, header, size)?;
    let mut picture = DynamicImage::from(scale::scale(&mut decoder, size)?);
    let coding = decoder.coding;
    let is_unchanged =
        size == header.size && header.orientation == Orientation::NoTransforms && decoder.converter.changes_nothing();
    drop(decoder);
    picture.apply_orientation(header.orientation);

    let mut attempts = encode::attempts(picture.into_rgba8(), coding).flatten();
    if is_unchanged {
        return Ok(attempts.next().filter(|bytes| bytes.len() < content.len()));
    }
    let most_bytes = NEGLIGIBLE_BYTES.max(content.len() + content.len() / 10);
    Ok(attempts.find(|bytes| bytes.len() <= most_bytes))
}

fn turn_if_large(header: &Header, result: Size) -> Option<MutexGuard<'static, ()>> {
    let is_large = header.size.pixels() > LARGE_PIXELS || result.pixels() > LARGE_RESULT_PIXELS;
    is_large.then(|| LARGE_PICTURE.lock())
}

/// Takes a decoder's panic as a sign of a damaged picture.
fn without_panic<T>(work: impl FnOnce() -> Result<T, PictureError>) -> Result<T, PictureError> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(PictureError::damaged("it cannot be decoded")))
}
