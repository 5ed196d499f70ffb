//! Origins: what a lower layer's file held when it was overridden. That cannot be worked out later.
//!
//! ```text
//! .overstory/format          1
//! .overstory/origins/PATH    the lower file's bytes, if it is text
//! .overstory/hashes/PATH     the lower file's BLAKE3 hash in hex, if it is not
//! ```

use std::fs;
use std::io::{self, Read};
use std::path::Path;

use super::write_atomically;
use crate::text;

const FORMAT: &str = "1";
/// A larger file is never merged, so its hash will do.
const MAX_TEXT: u64 = 16 << 20;

/// Records the file at `lower` as the origin of `path` in the layer at `layer`.
pub fn record(layer: &Path, path: &str, lower: &Path) -> io::Result<()> {
    let folder = layer.join(".overstory");
    match fs::read_to_string(folder.join("format")) {
        Ok(format) if format.trim() != FORMAT => {
            return Err(io::Error::other(format!("{} was written by a newer Overstory", folder.display())));
        }
        Ok(_) => {}
        Err(_) => write_atomically(&folder.join("format"), format!("{FORMAT}\n").as_bytes())?,
    }
    let mut bytes = Vec::new();
    fs::File::open(lower)?.take(MAX_TEXT + 1).read_to_end(&mut bytes)?;
    let is_text = bytes.len() as u64 <= MAX_TEXT && (text::decode(&bytes).is_ok() || !bytes.contains(&0));
    let (kept, outdated) = if is_text { ("origins", "hashes") } else { ("hashes", "origins") };
    if !is_text {
        bytes = format!("{}\n", blake3::Hasher::new().update_reader(fs::File::open(lower)?)?.finalize()).into();
    }
    write_atomically(&folder.join(kept).join(path), &bytes[..])?;
    match fs::remove_file(folder.join(outdated).join(path)) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => Ok(()),
    }
}
