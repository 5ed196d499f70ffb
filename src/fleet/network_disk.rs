//! Recognises file systems that another machine can write to. A watch on one is accepted, and then reports only the
//! changes that this machine makes.

use std::path::Path;

/// The kind of network file system that `folder` is on, if it is on one.
#[cfg(target_os = "linux")]
pub fn network_file_system(folder: &Path) -> Option<&'static str> {
    // The field's type differs between architectures, and all of these numbers fit in 32 bits.
    match rustix::fs::statfs(folder).ok()?.f_type as u32 {
        0x0000_6969 => Some("NFS"),
        0x0000_517B | 0xFF53_4D42 | 0xFE53_4D42 => Some("SMB"),
        0x00C3_6400 => Some("CephFS"),
        0x0102_1997 => Some("9P"),
        0x0116_1970 => Some("GFS2"),
        0x0BD0_0BD0 => Some("Lustre"),
        0x4750_4653 => Some("GPFS"),
        0x5346_414F | 0x6B41_4653 => Some("AFS"),
        0x7461_636F => Some("OCFS2"),
        // As GlusterFS, sshfs, virtiofs and mounted buckets are. A local one loses nothing by being polled.
        0x6573_5546 => Some("FUSE"),
        _ => None,
    }
}

/// Recognises nothing: other systems need `reload.max_watches = 0`.
#[cfg(not(target_os = "linux"))]
pub fn network_file_system(_: &Path) -> Option<&'static str> {
    None
}
