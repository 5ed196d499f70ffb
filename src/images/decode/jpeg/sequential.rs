//! Gives a progressive JPEG as the sequential one with the same coefficients, which a decoder reads in little memory.

use std::io::{self, Cursor, Read};

use super::bits::BitWriter;
use super::progressive::{Block, Progressive};
use crate::images::container::{jpeg_segments, marker};

/// The lengths of all Huffman codes that are written. Each code is its own symbol.
const DC_CODE_LENGTH: u32 = 4;
const AC_CODE_LENGTH: u32 = 8;
const DC_SYMBOLS: u8 = 12;
const AC_SYMBOLS: u8 = 255;
const END_OF_BLOCK: u32 = 0x00;
const SIXTEEN_ZEROS: u32 = 0xf0;
/// The largest magnitude of a coefficient of 8-bit samples.
const MAX_COEFFICIENT: i16 = 1024;

pub struct Sequential<'a> {
    source: Progressive<'a>,
    writer: BitWriter,
    last_dc: [i16; 4],
    /// What has been written, but not yet read.
    ready: Cursor<Vec<u8>>,
}

impl<'a> Sequential<'a> {
    pub fn new(content: &[u8], source: Progressive<'a>) -> Self {
        let ready = Cursor::new(headers(content, &source));
        Self { source, writer: BitWriter::default(), last_dc: [0; 4], ready }
    }

    fn write_row(&mut self) -> io::Result<()> {
        self.source.read_row().ok_or_else(|| io::Error::other("a scan is not valid"))?;
        for mcu in 0..self.source.mcus_across {
            for (component, last_dc) in self.source.components.iter().zip(&mut self.last_dc) {
                for place in component.places_in(mcu) {
                    write_block(&mut self.writer, &component.blocks[place], self.source.needed, last_dc);
                }
            }
        }
        if !self.source.has_rows_left() {
            self.writer.pad();
            self.writer.bytes.extend([0xff, marker::EOI]);
        }
        self.ready = Cursor::new(std::mem::take(&mut self.writer.bytes));
        Ok(())
    }
}

impl Read for Sequential<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 && self.source.has_rows_left() {
            self.write_row()?;
        }
        self.ready.read(buffer)
    }
}

/// All that comes before the scan's data.
fn headers(content: &[u8], source: &Progressive<'_>) -> Vec<u8> {
    let mut out = vec![0xff, marker::SOI];
    let mut write = |marker: u8, data: &[u8]| {
        out.extend([0xff, marker]);
        out.extend((data.len() as u16 + 2).to_be_bytes());
        out.extend(data);
    };
    for segment in jpeg_segments(content) {
        match segment.marker {
            marker::APP0 | marker::APP14 | marker::DQT => write(segment.marker, segment.data),
            marker::SOF2 => write(marker::SOF1, segment.data),
            _ => {}
        }
    }
    for (id, length, count) in [(0x00, DC_CODE_LENGTH, DC_SYMBOLS), (0x10, AC_CODE_LENGTH, AC_SYMBOLS)] {
        let counts = (1..=16).map(|each| if each == length { count } else { 0 });
        write(marker::DHT, &[id].into_iter().chain(counts).chain(0..count).collect::<Vec<_>>());
    }
    let mut scan = vec![source.components.len() as u8];
    scan.extend(source.components.iter().flat_map(|component| [component.id, 0]));
    scan.extend([0, 63, 0]);
    write(marker::SOS, &scan);
    out
}

/// Writes the first `needed` coefficients, and zero for the rest.
fn write_block(writer: &mut BitWriter, block: &Block, needed: usize, last_dc: &mut i16) {
    let dc = block[0].clamp(-MAX_COEFFICIENT, MAX_COEFFICIENT - 1);
    write_value(writer, 0, dc - *last_dc, DC_CODE_LENGTH);
    *last_dc = dc;

    let mut zeros = 0;
    for &coefficient in &block[1..needed] {
        if coefficient == 0 {
            zeros += 1;
            continue;
        }
        while zeros >= 16 {
            writer.bits(SIXTEEN_ZEROS, AC_CODE_LENGTH);
            zeros -= 16;
        }
        write_value(writer, zeros, coefficient.clamp(1 - MAX_COEFFICIENT, MAX_COEFFICIENT - 1), AC_CODE_LENGTH);
        zeros = 0;
    }
    if zeros > 0 || needed < block.len() {
        writer.bits(END_OF_BLOCK, AC_CODE_LENGTH);
    }
}

/// Writes the code for a run of zeros and the size of `value`, and then `value`.
fn write_value(writer: &mut BitWriter, zeros: u32, value: i16, code_length: u32) {
    let size = u16::BITS - value.unsigned_abs().leading_zeros();
    writer.bits(zeros << 4 | size, code_length);
    let bits = if value < 0 { value - 1 } else { value };
    writer.bits(bits as u32, size);
}
