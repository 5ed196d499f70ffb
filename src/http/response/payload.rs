//! The bytes of a response, in memory or in a file.

use std::io::{Seek, SeekFrom};
use std::ops::Range;

use axum::body::Body;
use bytes::Bytes;
use tokio::io::AsyncReadExt;
use tokio_util::io::ReaderStream;

/// How much of a streamed file is in memory for each visitor.
const CHUNK: usize = 128 << 10;

pub enum Payload {
    Memory(Bytes),
    /// An open file and its length.
    File(std::fs::File, u64),
}

impl Payload {
    pub fn length(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File(_, length) => *length,
        }
    }

    /// Makes a body of the bytes in `part`. A file is streamed.
    pub fn into_body(self, part: Range<u64>) -> std::io::Result<Body> {
        match self {
            Self::Memory(bytes) => Ok(bytes.slice(part.start as usize..part.end as usize).into()),
            Self::File(mut file, _) => {
                file.seek(SeekFrom::Start(part.start))?;
                let reader = tokio::fs::File::from_std(file).take(part.end - part.start);
                Ok(Body::from_stream(ReaderStream::with_capacity(reader, CHUNK)))
            }
        }
    }
}
