//! When things are due, as plain functions. Times are seconds since 1970, and lengths are seconds.

use std::ops::{Range, RangeInclusive};

use jiff::Timestamp;

use crate::store::OrderRate;

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// The time for which `acme.order_limit` counts.
const LIMIT_PERIOD: i64 = 3 * HOUR;
/// A certificate with a shorter life than this is renewed at half of it, as Let's Encrypt advises.
const SHORT_LIFE: i64 = 10 * DAY;

/// The backoff after a failed order. It keeps within Let's Encrypt's five failures an hour for one host.
pub const ORDER_BACKOFF: Backoff = Backoff { first: 2 * MINUTE, longest: 6 * HOUR };
/// The backoff after a failed self-check. The longest bounds how late a switch of DNS is seen.
pub const CHECK_BACKOFF: Backoff = Backoff { first: 2, longest: 2 * MINUTE };
/// The backoff while this server cannot reach the authority.
pub const OUTAGE_BACKOFF: Backoff = Backoff { first: 10, longest: 10 * MINUTE };

pub const ACCOUNT_PAUSE: RetryAfter = RetryAfter { default: 15 * MINUTE, bounds: 1..=DAY };
pub const HOST_PAUSE: RetryAfter = RetryAfter { default: HOUR, bounds: 1..=7 * DAY };
/// The pause between requests for renewal information, with the values that RFC 9773 suggests.
pub const RENEWAL_INFO_PAUSE: RetryAfter = RetryAfter { default: 6 * HOUR, bounds: MINUTE..=DAY };

/// A pause that doubles with each failure.
pub struct Backoff {
    first: i64,
    longest: i64,
}

/// How an authority's `Retry-After` is taken.
pub struct RetryAfter {
    default: i64,
    bounds: RangeInclusive<i64>,
}

impl Backoff {
    /// The pause after so many failures in a row, with up to a quarter added so that hosts drift apart.
    pub fn pause(&self, failures: i64, host: &str) -> i64 {
        let pause = (self.first << (failures - 1).clamp(0, 20)).min(self.longest);
        pause + jitter(&format!("{host} {failures}"), pause / 4)
    }
}

impl RetryAfter {
    pub fn pause(&self, given: Option<i64>) -> i64 {
        given.unwrap_or(self.default).clamp(*self.bounds.start(), *self.bounds.end())
    }
}

/// A number from 0 to `most`, evenly spread over seeds. All servers get the same for one seed.
fn jitter(seed: &str, most: i64) -> i64 {
    let [a, b, c, d, e, f, g, h, ..] = *blake3::hash(seed.as_bytes()).as_bytes();
    i64::from_le_bytes([a, b, c, d, e, f, g, h]).rem_euclid(most.max(0) + 1)
}

/// The rate for renewals, which may use the whole of the account's limit.
pub fn renewal_rate(order_limit: usize) -> OrderRate {
    let burst = order_limit as i64;
    OrderRate { burst, refill_ms: LIMIT_PERIOD * 1000 / burst }
}

/// The rate for other orders. They leave a tenth of the burst, so that a renewal never waits behind them.
pub fn new_order_rate(order_limit: usize) -> OrderRate {
    let rate = renewal_rate(order_limit);
    OrderRate { burst: rate.burst - rate.burst / 10, ..rate }
}

/// When to renew a certificate whose authority suggests nothing: with a third of its life left, or a little sooner.
pub fn renewal_time(valid: &Range<i64>, host: &str) -> i64 {
    let life = valid.end - valid.start;
    let left = if life < SHORT_LIFE { life / 2 } else { life / 3 };
    valid.end - left - jitter(host, life / 60)
}

/// A point in the authority's window, the same each time that the window is. A tenth of the life is always left.
pub fn time_in_window(window: &Range<i64>, valid: &Range<i64>, host: &str) -> i64 {
    let chosen = window.start + jitter(host, window.end - window.start - 1);
    chosen.min(valid.end - (valid.end - valid.start) / 10)
}

/// The time between orders for a host that has a certificate and fails its self-check.
pub fn failed_check_interval(valid: &Range<i64>) -> i64 {
    ((valid.end - valid.start) / 12).min(DAY)
}

/// Writes a time in RFC 3339.
pub fn format_time(time: i64) -> String {
    Timestamp::from_second(time).unwrap_or(Timestamp::MAX).to_string()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_host_that_keeps_failing_is_tried_at_most_five_times_in_its_first_hour(host in "[a-z]{1,9}") {
            let sixth_try: i64 = (1..=5).map(|failures| ORDER_BACKOFF.pause(failures, &host)).sum();
            prop_assert!(sixth_try > HOUR);
            prop_assert!((6 * HOUR..8 * HOUR).contains(&ORDER_BACKOFF.pause(i64::MAX, &host)));
        }

        #[test]
        fn a_renewal_lies_in_the_window_and_before_the_end(host in "[a-z]{1,9}", start in 0..200 * DAY, length in 1..9 * DAY) {
            let window = start..start + length;
            let time = time_in_window(&window, &(0..90 * DAY), &host);
            prop_assert!(time <= 81 * DAY);
            prop_assert!(window.contains(&time) || time == 81 * DAY);
        }
    }

    #[test]
    fn certificates_from_one_burst_are_renewed_on_different_hours() {
        let times = (0..100).map(|number| renewal_time(&(0..90 * DAY), &format!("h{number}.test")));
        let hours: std::collections::BTreeSet<i64> = times.map(|time| time / HOUR).collect();
        assert!(hours.len() > 24);
        assert!(hours.iter().all(|hour| (58 * 24..=60 * 24).contains(hour)));
    }
}
