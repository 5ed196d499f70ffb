//! Counts responses by their status and by the time that they took.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use axum::http::StatusCode;

/// The upper ends of the histogram's buckets, in microseconds.
pub const BUCKETS: [u64; 8] = [100, 1_000, 5_000, 25_000, 100_000, 500_000, 2_500_000, 10_000_000];

#[derive(Default)]
pub struct Metrics {
    /// The count of each class of status, from 1xx to 5xx.
    pub responses: [AtomicU64; 5],
    /// The count of each bucket. The last is for those that took longer than any bucket's end.
    pub times: [AtomicU64; BUCKETS.len() + 1],
    /// The time of all responses together.
    pub microseconds: AtomicU64,
}

impl Metrics {
    /// Counts one response.
    pub fn count(&self, status: StatusCode, microseconds: u64) {
        let class = usize::from(status.as_u16() / 100).clamp(1, 5);
        let bucket = BUCKETS.partition_point(|end| *end < microseconds);
        self.responses[class - 1].fetch_add(1, Relaxed);
        self.times[bucket].fetch_add(1, Relaxed);
        self.microseconds.fetch_add(microseconds, Relaxed);
    }
}
