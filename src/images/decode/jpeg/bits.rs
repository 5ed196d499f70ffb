//! The bits and Huffman codes of a JPEG's scan (ITU-T T.81, annexes C and F).

use crate::images::container::marker;

/// For each run of 16 bits, the length of the code that it begins with, and that code's symbol.
pub struct HuffmanTable(Vec<(u8, u8)>);

impl HuffmanTable {
    /// Builds a table from how many codes there are of each length, and their symbols. `None` if there cannot be so
    /// many.
    pub fn new(counts: &[u8; 16], symbols: &[u8]) -> Option<Self> {
        let lengths = (1..=16_u8).zip(counts).flat_map(|(length, count)| std::iter::repeat_n(length, (*count).into()));
        let mut table = vec![(0, 0); 1 << 16];
        let mut start = 0;
        for (length, symbol) in lengths.zip(symbols) {
            let end = start + (1 << (16 - length));
            table.get_mut(start..end)?.fill((length, *symbol));
            start = end;
        }
        Some(Self(table))
    }
}

/// Reads a scan. Each method gives `None` where the data is damaged or has run out.
pub struct BitReader<'a> {
    rest: &'a [u8],
    /// The bits that come next, from the highest.
    buffer: u64,
    count: u32,
}

impl<'a> BitReader<'a> {
    pub fn new(scan: &'a [u8]) -> Self {
        Self { rest: scan, buffer: 0, count: 0 }
    }

    /// Fills the buffer, but not past a restart marker.
    fn fill(&mut self) {
        while self.count <= 56 {
            let (byte, rest) = match self.rest {
                [0xff, 0, rest @ ..] => (0xff, rest),
                [0xff, ..] | [] => return,
                [byte, rest @ ..] => (*byte, rest),
            };
            self.rest = rest;
            self.buffer |= u64::from(byte) << (56 - self.count);
            self.count += 8;
        }
    }

    /// A number of up to 16 bits.
    pub fn bits(&mut self, count: u32) -> Option<u32> {
        if self.count < count {
            self.fill();
        }
        self.count = self.count.checked_sub(count)?;
        let value = (self.buffer >> 32) >> (32 - count);
        self.buffer <<= count;
        Some(value as u32)
    }

    /// A positive or negative number whose magnitude has `size` bits.
    pub fn signed(&mut self, size: u8) -> Option<i32> {
        if size > 15 {
            return None;
        }
        let value = self.bits(size.into())? as i32;
        let is_negative = value < (1 << size) / 2;
        Some(if is_negative { value - (1 << size) + 1 } else { value })
    }

    pub fn symbol(&mut self, table: &HuffmanTable) -> Option<u8> {
        if self.count < 16 {
            self.fill();
        }
        let (length @ 1.., symbol) = table.0[(self.buffer >> 48) as usize] else { return None };
        self.bits(length.into())?;
        Some(symbol)
    }

    /// Goes on after the next restart marker.
    pub fn restart(&mut self) -> Option<()> {
        let at = self.rest.windows(2).position(|pair| matches!(pair, [0xff, marker::RST0..=marker::RST7]))?;
        *self = Self::new(&self.rest[at + 2..]);
        Some(())
    }
}

/// Writes a scan.
#[derive(Default)]
pub struct BitWriter {
    pub bytes: Vec<u8>,
    /// Its lowest `count` bits are not yet in `bytes`.
    buffer: u64,
    count: u32,
}

impl BitWriter {
    /// Writes the lowest `count` bits of `value`.
    pub fn bits(&mut self, value: u32, count: u32) {
        self.buffer = self.buffer << count | u64::from(value) & ((1 << count) - 1);
        self.count += count;
        while self.count >= 8 {
            self.count -= 8;
            let byte = (self.buffer >> self.count) as u8;
            self.bytes.push(byte);
            if byte == 0xff {
                self.bytes.push(0);
            }
        }
    }

    /// Fills the last byte.
    pub fn pad(&mut self) {
        self.bits(u32::MAX, (8 - self.count) % 8);
    }
}
