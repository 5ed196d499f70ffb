//! Reads a progressive JPEG's coefficients, one row of MCUs at a time (ITU-T T.81, annex G).
//!
//! Decoding libraries read scan after scan, and so hold every coefficient: up to 1.3 GB for 210 megapixels, at any scale.
//! Here all the scans are read side by side, so that one row is complete before the next is begun.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::bits::{BitReader, HuffmanTable};
use crate::images::container::{Segment, jpeg_segments, marker};
use crate::images::limits::PictureError;

/// The most scans in a picture. Encoders write about ten. Each may take a pass over the whole picture, however short it
/// is.
const MAX_SCANS: usize = 100;

/// Coefficients in zigzag order.
pub type Block = [i16; 64];
/// The counts of codes and the symbols of each Huffman table, by its class and number.
type Tables<'a> = HashMap<u8, (&'a [u8; 16], &'a [u8])>;

pub struct Progressive<'a> {
    pub components: Vec<Component>,
    pub mcus_across: usize,
    mcus_down: usize,
    /// How many of a block's coefficients count at the scale that is decoded.
    pub needed: usize,
    scans: Vec<Scan<'a>>,
    next_row: usize,
}

pub struct Component {
    pub id: u8,
    /// Its blocks across and down one MCU.
    across: usize,
    down: usize,
    /// Its blocks across and down the picture, without those that only fill an MCU.
    columns: usize,
    rows: usize,
    /// The blocks of the current row of MCUs, line by line.
    pub blocks: Vec<Block>,
}

struct Scan<'a> {
    parts: Vec<ScanPart>,
    band: RangeInclusive<usize>,
    /// The lowest bit of each coefficient that it gives.
    shift: u8,
    is_refinement: bool,
    reader: BitReader<'a>,
    restart_interval: usize,
    mcus_read: usize,
    /// How many more blocks have no new coefficient in the band.
    empty_blocks: u32,
}

/// One component's share of a scan.
struct ScanPart {
    component: usize,
    /// A scan that refines DC coefficients needs none.
    table: Option<HuffmanTable>,
    last_dc: i32,
}

impl<'a> Progressive<'a> {
    /// Opens a picture that will be decoded at so many `eighths` of its size.
    pub fn open(content: &'a [u8], eighths: u32) -> Result<Self, PictureError> {
        let count = |marker| jpeg_segments(content).filter(|segment| segment.marker == marker).count();
        if count(marker::SOS) > MAX_SCANS {
            return Err(PictureError::damaged(format!("it has over {MAX_SCANS} scans")));
        }
        if count(marker::EOI) == 0 {
            return Err(PictureError::damaged("it ends early"));
        }
        // In zigzag order, the top left 1, 4, 16 or 64 coefficients are among the first 1, 5, 25 or 64.
        let needed = (2 * eighths * (eighths - 1) + 1).min(64) as usize;
        Self::read_headers(content, needed).ok_or_else(|| PictureError::damaged("a scan's header is not valid"))
    }

    fn read_headers(content: &'a [u8], needed: usize) -> Option<Self> {
        let frame = jpeg_segments(content).find(|segment| segment.marker == marker::SOF2)?;
        let mut picture = Self::from_frame(frame.data, needed)?;
        let mut tables = Tables::new();
        let mut restart_interval = 0;
        for segment in jpeg_segments(content) {
            match segment.marker {
                marker::DHT => read_tables(segment.data, &mut tables)?,
                marker::DRI => restart_interval = u16::from_be_bytes(*segment.data.first_chunk()?).into(),
                marker::SOS => picture.scans.push(Scan::new(&segment, &picture.components, &tables, restart_interval)?),
                _ => {}
            }
        }
        // A scan that refines a band can only be read with all the earlier ones of that band, so it is all or none.
        if needed == 1 {
            picture.scans.retain(|scan| *scan.band.start() == 0);
        }
        (!picture.scans.is_empty()).then_some(picture)
    }

    fn from_frame(frame: &[u8], needed: usize) -> Option<Self> {
        let (&[_precision, height_high, height_low, width_high, width_low, count], rest) = frame.split_first_chunk()?;
        let height = usize::from(u16::from_be_bytes([height_high, height_low]));
        let width = usize::from(u16::from_be_bytes([width_high, width_low]));
        let mut factors = Vec::new();
        for &[id, sampling, _table] in rest.as_chunks().0 {
            // A component that is alone is not subsampled, whatever it says.
            let sampling = if count == 1 { 0x11 } else { usize::from(sampling) };
            let (across @ 1..=4, down @ 1..=4) = (sampling >> 4, sampling & 15) else { return None };
            factors.push((id, across, down));
        }
        if factors.len() > 4 {
            return None;
        }
        let mcu_width = 8 * factors.iter().map(|(_, across, _)| across).max()?;
        let mcu_height = 8 * factors.iter().map(|(_, _, down)| down).max()?;
        let mcus_across = width.div_ceil(mcu_width);
        let components = factors.into_iter().map(|(id, across, down)| Component {
            id,
            across,
            down,
            columns: (width * across).div_ceil(mcu_width),
            rows: (height * down).div_ceil(mcu_height),
            blocks: vec![[0; 64]; mcus_across * across * down],
        });
        let mcus_down = height.div_ceil(mcu_height);
        Some(Self { components: components.collect(), mcus_across, mcus_down, needed, scans: Vec::new(), next_row: 0 })
    }

    pub fn has_rows_left(&self) -> bool {
        self.next_row < self.mcus_down
    }

    /// Fills each component's blocks with the next row of MCUs. `None` if a scan is damaged.
    pub fn read_row(&mut self) -> Option<()> {
        for component in &mut self.components {
            component.blocks.fill([0; 64]);
        }
        for scan in &mut self.scans {
            if let [part] = &scan.parts[..] {
                let component = &mut self.components[part.component];
                scan.read_alone(component, self.next_row)?;
            } else {
                scan.read_interleaved(&mut self.components, self.mcus_across)?;
            }
        }
        self.next_row += 1;
        Some(())
    }
}

impl Component {
    /// The places in `blocks` of those that make up one MCU, in the order in which they are coded.
    pub fn places_in(&self, mcu: usize) -> impl Iterator<Item = usize> + use<> {
        let across = self.across;
        let line_length = self.blocks.len() / self.down;
        (0..across * self.down).map(move |index| index / across * line_length + mcu * across + index % across)
    }
}

fn read_tables<'a>(mut data: &'a [u8], tables: &mut Tables<'a>) -> Option<()> {
    while let [id, rest @ ..] = data {
        let (counts, rest) = rest.split_first_chunk::<16>()?;
        let (symbols, rest) = rest.split_at_checked(counts.iter().map(|count| usize::from(*count)).sum())?;
        tables.insert(*id, (counts, symbols));
        data = rest;
    }
    Some(())
}

impl<'a> Scan<'a> {
    fn new(
        segment: &Segment<'a>,
        components: &[Component],
        tables: &Tables<'_>,
        restart_interval: usize,
    ) -> Option<Self> {
        let [1..=4, selectors @ .., first, last @ 0..=63, bits] = segment.data else { return None };
        let is_dc = *first == 0;
        let is_valid = if is_dc { *last == 0 && selectors.len() <= 8 } else { first <= last && selectors.len() == 2 };
        if !is_valid || bits & 15 > 13 {
            return None;
        }
        let parts = selectors.as_chunks().0.iter().map(|[id, numbers]| {
            let table_id = if is_dc { numbers >> 4 } else { 0x10 | numbers & 15 };
            Some(ScanPart {
                component: components.iter().position(|component| component.id == *id)?,
                table: tables.get(&table_id).and_then(|(counts, symbols)| HuffmanTable::new(counts, symbols)),
                last_dc: 0,
            })
        });
        Some(Self {
            parts: parts.collect::<Option<_>>()?,
            band: usize::from(*first)..=usize::from(*last),
            shift: bits & 15,
            is_refinement: bits >> 4 != 0,
            reader: BitReader::new(segment.scan),
            restart_interval,
            mcus_read: 0,
            empty_blocks: 0,
        })
    }

    /// Reads a row of a scan of one component, in which each block counts as an MCU.
    fn read_alone(&mut self, component: &mut Component, row: usize) -> Option<()> {
        let line_length = component.blocks.len() / component.down;
        let lines_left = component.rows.saturating_sub(row * component.down);
        for line in component.blocks.chunks_exact_mut(line_length).take(lines_left) {
            for block in &mut line[..component.columns] {
                self.begin_mcu()?;
                self.read_block(0, block)?;
            }
        }
        Some(())
    }

    fn read_interleaved(&mut self, components: &mut [Component], mcus_across: usize) -> Option<()> {
        for mcu in 0..mcus_across {
            self.begin_mcu()?;
            for part in 0..self.parts.len() {
                let component = &mut components[self.parts[part].component];
                for place in component.places_in(mcu) {
                    self.read_block(part, &mut component.blocks[place])?;
                }
            }
        }
        Some(())
    }

    fn begin_mcu(&mut self) -> Option<()> {
        if self.restart_interval > 0 && self.mcus_read == self.restart_interval {
            self.reader.restart()?;
            for part in &mut self.parts {
                part.last_dc = 0;
            }
            self.empty_blocks = 0;
            self.mcus_read = 0;
        }
        self.mcus_read += 1;
        Some(())
    }

    fn read_block(&mut self, part: usize, block: &mut Block) -> Option<()> {
        match (*self.band.start(), self.is_refinement) {
            (0, false) => {
                let part = &mut self.parts[part];
                let size = self.reader.symbol(part.table.as_ref()?)?;
                part.last_dc = part.last_dc.wrapping_add(self.reader.signed(size)?);
                block[0] = (part.last_dc << self.shift) as i16;
            }
            (0, true) => block[0] |= (self.reader.bits(1)? << self.shift) as i16,
            (_, false) => self.read_band(block)?,
            (_, true) => self.refine_band(block)?,
        }
        Some(())
    }

    /// The next run of zeros and the size of the coefficient after it. It may instead begin a run of empty blocks.
    fn next_code(&mut self) -> Option<(usize, u8)> {
        let symbol = self.reader.symbol(self.parts[0].table.as_ref()?)?;
        let zeros = symbol >> 4;
        let size = symbol & 15;
        if size == 0 && zeros < 15 {
            self.empty_blocks = (1 << zeros) + self.reader.bits(zeros.into())?;
        }
        Some((zeros.into(), size))
    }

    fn read_band(&mut self, block: &mut Block) -> Option<()> {
        let mut at = *self.band.start();
        while self.empty_blocks == 0 && at <= *self.band.end() {
            let (zeros, size) = self.next_code()?;
            at += zeros;
            if size > 0 {
                *block.get_mut(at)? = (self.reader.signed(size)? << self.shift) as i16;
            }
            at += 1;
        }
        self.empty_blocks = self.empty_blocks.saturating_sub(1);
        Some(())
    }

    fn refine_band(&mut self, block: &mut Block) -> Option<()> {
        let step = 1 << self.shift;
        let mut at = *self.band.start();
        while self.empty_blocks == 0 && at <= *self.band.end() {
            let (zeros, size) = self.next_code()?;
            if self.empty_blocks > 0 {
                break;
            }
            let is_positive = size > 0 && self.reader.bits(1)? == 1;
            at = self.refine_past(block, at, zeros)?;
            if size > 0 {
                *block.get_mut(at)? = if is_positive { step } else { -step };
            }
            at += 1;
        }
        if self.empty_blocks > 0 {
            self.refine_past(block, at, block.len())?;
            self.empty_blocks -= 1;
        }
        Some(())
    }

    /// Passes over so many `zeros` from `at` on, and reads one more bit of each other coefficient on the way. Returns the
    /// place of the next zero.
    fn refine_past(&mut self, block: &mut Block, mut at: usize, mut zeros: usize) -> Option<usize> {
        let last = *self.band.end();
        while at <= last {
            let coefficient = block[at];
            if coefficient == 0 {
                if zeros == 0 {
                    break;
                }
                zeros -= 1;
            } else if self.reader.bits(1)? == 1 {
                block[at] = coefficient.wrapping_add(coefficient.signum() << self.shift);
            }
            at += 1;
        }
        Some(at)
    }
}
