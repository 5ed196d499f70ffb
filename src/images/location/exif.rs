//! EXIF is a TIFF structure: directories of tagged entries, one of which points to the directory of GPS entries.

use std::collections::HashSet;
use std::ops::Range;

use super::{big_endian, for_each_match, little_endian};

const HEADERS: [&[u8]; 2] = [b"II*\0", b"MM\0*"];
const BIG_TIFF_VERSION: usize = 43;
const EXIF_POINTER: usize = 0x8769;
const GPS_POINTER: usize = 0x8825;
/// The GPS directory's tags are below those of all others.
const FIRST_OTHER_TAG: usize = 0xfe;
/// The most entries in a directory. One that claims more is none.
const MAX_ENTRIES: usize = 4096;
/// Work that is allowed beyond a step for each byte, which no real file needs.
const SPARE_STEPS: usize = 1 << 16;

/// One TIFF structure. Offsets count from its header.
struct Tiff<'a> {
    bytes: &'a mut [u8],
    is_big_endian: bool,
    /// The size of an offset: 8 in BigTIFF, and otherwise 4.
    offset_size: usize,
    /// The entries that may still be read, and the bytes that may still be blanked, in the whole file.
    steps: &'a mut usize,
}

pub fn blank(content: &mut [u8]) {
    let mut steps = content.len() + SPARE_STEPS;
    // A raw file has a header of its maker's own.
    blank_at(content, 0, &mut steps);
    for header in HEADERS {
        for_each_match(content, header, |content, start| {
            blank_at(content, start, &mut steps);
            None
        });
    }
}

/// Blanks the location in the TIFF structure at `start`. `None` if there is none.
fn blank_at(content: &mut [u8], start: usize, steps: &mut usize) -> Option<()> {
    // Canon's CR3 keeps the GPS directory alone, in a box of this name.
    let is_gps_alone = content[..start].ends_with(b"CMT4");
    let end = container_end(content, start).unwrap_or(usize::MAX).min(content.len());
    let bytes = content.get_mut(start..end)?;
    let is_big_endian = match bytes.get(..2)? {
        b"MM" => true,
        b"II" => false,
        _ => return None,
    };
    let mut tiff = Tiff { bytes, is_big_endian, offset_size: 4, steps };
    if tiff.number(2, 2)? == BIG_TIFF_VERSION {
        tiff.offset_size = 8;
    }
    let first = tiff.offset(tiff.offset_size)?;
    if is_gps_alone {
        tiff.blank_gps(first);
    } else {
        tiff.walk(first);
    }
    Some(())
}

/// The end of the JPEG segment or the PNG or WebP chunk whose content is at `start`. Keeping within it saves the pixels from a
/// wrong offset.
fn container_end(content: &[u8], start: usize) -> Option<usize> {
    match content[..start] {
        [.., 0xff, 0xe1, _, _, b'E', b'x', b'i', b'f', 0, 0] => Some(start - 8 + big_endian(content, start - 8, 2)?),
        [.., _, _, _, _, b'e', b'X', b'I', b'f'] => start.checked_add(big_endian(content, start - 8, 4)?),
        [.., b'E', b'X', b'I', b'F', _, _, _, _] => start.checked_add(little_endian(content, start - 4, 4)?),
        _ => None,
    }
}

/// The size of one value of a TIFF type.
fn size_of_type(number: usize) -> Option<usize> {
    match number {
        1 | 2 | 6 | 7 | 129 => Some(1),
        3 | 8 => Some(2),
        4 | 9 | 11 | 13 => Some(4),
        5 | 10 | 12 | 16..=18 => Some(8),
        _ => None,
    }
}

impl Tiff<'_> {
    /// Blanks the GPS directory of each directory that is reached from `first`.
    fn walk(&mut self, first: usize) {
        let mut open = vec![first];
        let mut seen = HashSet::from([0]);
        while let Some(directory) = open.pop() {
            if !seen.insert(directory) {
                continue;
            }
            let Some(entries) = self.entries(directory) else { continue };
            open.extend(self.offset(entries.end));
            // From the last, since removing one moves those after it.
            for entry in entries.step_by(self.entry_size()).rev() {
                open.extend(self.pointer(entry, EXIF_POINTER));
                if let Some(gps) = self.pointer(entry, GPS_POINTER) {
                    self.blank_gps(gps);
                    self.remove_entry(directory, entry);
                }
            }
        }
    }

    fn blank_gps(&mut self, directory: usize) {
        for entry in self.entries(directory).unwrap_or_default().step_by(self.entry_size()) {
            if self.number(entry, 2).is_some_and(|tag| tag < FIRST_OTHER_TAG) {
                self.zero(self.outside_value(entry).unwrap_or_default());
                self.zero(entry..entry + self.entry_size());
            }
        }
    }

    /// Moves the later entries and the link to the next directory up.
    fn remove_entry(&mut self, directory: usize, entry: usize) -> Option<()> {
        let entries = self.entries(directory)?;
        let end = (entries.end + self.offset_size).min(self.bytes.len());
        let next_entry = entry + self.entry_size();
        if next_entry > end {
            return None;
        }
        let fewer = (entries.len() / self.entry_size()).checked_sub(1)?;
        self.bytes.copy_within(next_entry..end, entry);
        self.zero(end - self.entry_size()..end);

        let count = &mut self.bytes[directory..entries.start];
        count.copy_from_slice(&(fewer as u64).to_le_bytes()[..count.len()]);
        if self.is_big_endian {
            count.reverse();
        }
        Some(())
    }

    /// Where a directory's entries are, as far as they are not cut off.
    fn entries(&mut self, directory: usize) -> Option<Range<usize>> {
        let count_size = if self.offset_size == 8 { 8 } else { 2 };
        let count = self.number(directory, count_size).filter(|count| *count <= MAX_ENTRIES)?;
        self.spend(count + 1)?;
        let start = directory + count_size;
        let whole_entries = count.min((self.bytes.len() - start) / self.entry_size());
        Some(start..start + whole_entries * self.entry_size())
    }

    /// The size of an entry: a tag, a type, a count, and the value or else its offset.
    fn entry_size(&self) -> usize {
        4 + 2 * self.offset_size
    }

    /// The directory that `entry` points to, if it has this `tag`.
    fn pointer(&self, entry: usize, tag: usize) -> Option<usize> {
        if self.number(entry, 2)? != tag || self.offset(entry + 4)? != 1 {
            return None;
        }
        let size = size_of_type(self.number(entry + 2, 2)?)?;
        self.number(entry + 4 + self.offset_size, size.min(self.offset_size))
    }

    /// Where the value of `entry` is, if it is too large to be within it.
    fn outside_value(&self, entry: usize) -> Option<Range<usize>> {
        let size = size_of_type(self.number(entry + 2, 2)?)?.checked_mul(self.offset(entry + 4)?)?;
        if size <= self.offset_size {
            return None;
        }
        let start = self.offset(entry + 4 + self.offset_size)?;
        Some(start..start.checked_add(size)?)
    }

    fn zero(&mut self, range: Range<usize>) {
        if self.bytes.get(range.clone()).is_some() && self.spend(range.len()).is_some() {
            self.bytes[range].fill(0);
        }
    }

    fn spend(&mut self, steps: usize) -> Option<()> {
        *self.steps = self.steps.checked_sub(steps)?;
        Some(())
    }

    fn offset(&self, at: usize) -> Option<usize> {
        self.number(at, self.offset_size)
    }

    fn number(&self, at: usize, length: usize) -> Option<usize> {
        if self.is_big_endian { big_endian(self.bytes, at, length) } else { little_endian(self.bytes, at, length) }
    }
}
