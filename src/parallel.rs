//! Work on many layers or sites at once.

/// Does `work` for each item, on all cores. The results keep the items' order.
pub fn map<T: Sync, U: Send>(items: &[T], work: impl Fn(&T) -> U + Sync) -> Vec<U> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    // Items differ in cost, so each thread takes the next one when it is free.
    let next = std::sync::atomic::AtomicUsize::new(0);
    let take = || {
        let index = next.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        (index < items.len()).then_some(index)
    };
    let run = || std::iter::from_fn(take).map(|index| (index, work(&items[index]))).collect::<Vec<_>>();
    let mut results: Vec<(usize, U)> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads.min(items.len())).map(|_| scope.spawn(run)).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    results.sort_unstable_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
