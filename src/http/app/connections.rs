//! Counts the connections that are open.

use std::collections::HashMap;
use std::net::IpAddr;

use parking_lot::Mutex;
use tokio::sync::watch;

/// The connections that are open, in all and from each network.
#[derive(Default)]
pub struct Connections {
    pub open: watch::Sender<usize>,
    by_network: Mutex<HashMap<IpAddr, usize>>,
}

impl Connections {
    pub fn count(&self) -> usize {
        *self.open.borrow()
    }

    /// Counts one more from `network` and returns true, unless it has reached `limit`.
    pub fn admit(&self, network: IpAddr, limit: usize) -> bool {
        let mut by_network = self.by_network.lock();
        let count = by_network.entry(network).or_default();
        if *count >= limit {
            return false;
        }
        *count += 1;
        true
    }

    /// Counts one fewer from `network`.
    pub fn release(&self, network: IpAddr) {
        let mut by_network = self.by_network.lock();
        if let Some(count) = by_network.get_mut(&network)
            && *count > 1
        {
            *count -= 1;
        } else {
            by_network.remove(&network);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_address_cannot_take_every_connection() {
        let connections = Connections::default();
        let one = IpAddr::from([192, 0, 2, 1]);
        let other = IpAddr::from([192, 0, 2, 2]);
        assert_eq!([one, one, one, other].map(|from| connections.admit(from, 2)), [true, true, false, true]);
        connections.release(one);
        assert!(connections.admit(one, 2));
        [one, one, other].into_iter().for_each(|from| connections.release(from));
        assert!(connections.by_network.lock().is_empty());
    }
}
