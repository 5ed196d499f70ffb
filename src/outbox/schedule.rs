//! Which queues get their turn, so that slow receivers and long queues hold up no others.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use crate::store::Queue;

/// How many queues of one kind are worked on at once, not counting the slow ones.
const QUICK_AT_ONCE: usize = 32;
/// How many queues of one kind are worked on at once with the slow ones, each of which holds a connection open.
const ALL_AT_ONCE: usize = 256;
/// A turn that has lasted this long is waiting for a slow receiver.
const SLOW: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Schedule {
    running: HashSet<Queue>,
    /// When the latest turn began, of each queue that is running or still due.
    last_turn: HashMap<Queue, Instant>,
}

impl Schedule {
    /// Chooses those of `due` that are to start now. A queue that has just had a turn comes after the others.
    pub fn start(&mut self, mut due: Vec<Queue>, now: Instant) -> Vec<Queue> {
        let still_due: HashSet<&Queue> = due.iter().collect();
        self.last_turn.retain(|queue, _| self.running.contains(queue) || still_due.contains(queue));
        due.sort_by_key(|queue| self.last_turn.get(queue).copied());
        let mut started = Vec::new();
        for queue in due {
            if !self.running.contains(&queue) && self.has_room_for(&queue.kind, now) {
                self.running.insert(queue.clone());
                self.last_turn.insert(queue.clone(), now);
                started.push(queue);
            }
        }
        started
    }

    pub fn end(&mut self, queue: &Queue) {
        self.running.remove(queue);
    }

    /// Whether another queue of this kind may start. Mail and webhooks are counted apart, since all mail is slow when
    /// the relay is.
    fn has_room_for(&self, kind: &str, now: Instant) -> bool {
        let of_kind = || self.running.iter().filter(|queue| queue.kind == kind);
        let quick = of_kind().filter(|queue| now - self.last_turn[*queue] < SLOW);
        quick.count() < QUICK_AT_ONCE && of_kind().count() < ALL_AT_ONCE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::SiteId;

    fn queues(kind: &str, count: usize) -> Vec<Queue> {
        let queue =
            |site: usize| Queue { site: SiteId::new(&site.to_string()), kind: kind.into(), receiver: "".into() };
        (0..count).map(queue).collect()
    }

    #[test]
    fn slow_queues_make_room_up_to_a_limit_and_leave_the_other_kind_alone() {
        let mut schedule = Schedule::default();
        let mut now = Instant::now();
        let mail = queues("mail", ALL_AT_ONCE + 1);
        for _ in 0..ALL_AT_ONCE / QUICK_AT_ONCE {
            assert_eq!(schedule.start(mail.clone(), now).len(), QUICK_AT_ONCE);
            assert_eq!(schedule.start(mail.clone(), now).len(), 0);
            now += SLOW;
        }
        assert_eq!(schedule.start(mail, now).len(), 0);
        assert_eq!(schedule.start(queues("webhook", 1), now).len(), 1);
    }

    #[test]
    fn long_queues_take_turns_with_the_others() {
        let mut schedule = Schedule::default();
        let now = Instant::now();
        let due = queues("mail", QUICK_AT_ONCE + 1);
        schedule.start(due.clone(), now);
        schedule.end(&due[0]);
        assert!(schedule.start(due.clone(), now) == due[QUICK_AT_ONCE..]);
    }
}
