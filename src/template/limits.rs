//! What one render may spend, and the calls through which a guarded template reports it.

use std::cell::Cell;
use std::io;
use std::time::{Duration, Instant};

use tera::{Error, Kwargs, Map, State, Tera, TeraResult, Value};

/// The largest page, and the largest text in a variable.
const MAX_OUTPUT: usize = 16 << 20;
/// All that a render may write, captured text included, and the most that a variable may hold.
const MAX_WRITTEN: usize = 64 << 20;
/// The most stack that a render may use. Threads have 2 MiB of stack unless they ask for more.
const MAX_STACK: usize = 1400 << 10;
/// How deep lists and tables may lie in a variable. Dropping a value recurses.
const MAX_VALUE_DEPTH: usize = 160;
/// What a list or table spends on each value.
const VALUE_SIZE: usize = 48;

/// The test that checks the time and the stack, and counts the plain text that follows.
pub(super) const RUN: &str = "__run";
/// The test that counts a variable after it was written.
pub(super) const WROTE: &str = "__wrote";
/// The filter that counts an expression before it is written.
pub(super) const WRITE: &str = "__write";
/// The filter that checks the size of a value that is not written.
pub(super) const KEEP: &str = "__keep";
/// The filter that counts one item of a list comprehension.
pub(super) const ITEM: &str = "__item";
/// Tera's filters that could pass a limit within one call, or whose order is left to chance or ignores the
/// locale. A guarded template calls them with `__` before the name.
pub(super) const GUARDED_FILTERS: [&str; 7] = ["replace", "join", "indent", "split", "unique", "group_by", "sort"];

#[derive(Clone, Copy)]
struct Budget {
    deadline: Instant,
    stack_base: usize,
    written: usize,
    overrun: bool,
}

thread_local! {
    /// The running render's budget. It is set only while [`with_budget`] runs.
    static BUDGET: Cell<Option<Budget>> = const { Cell::new(None) };
}

/// Runs one render, and says whether it passed a limit.
pub(super) fn with_budget<T>(time: Duration, render: impl FnOnce() -> T) -> (T, bool) {
    struct Restore(Option<Budget>);
    impl Drop for Restore {
        fn drop(&mut self) {
            BUDGET.set(self.0);
        }
    }
    // A render within a render, for the hash of a `.tera` file, is on the same stack.
    let stack_base = BUDGET.get().map_or_else(stack_position, |outer| outer.stack_base);
    let budget = Budget { deadline: Instant::now() + time, stack_base, written: 0, overrun: false };
    let _restore = Restore(BUDGET.replace(Some(budget)));
    let result = render();
    (result, BUDGET.get().is_some_and(|budget| budget.overrun))
}

/// Gives the running render more time, for a wait that was no fault of the template's.
pub fn extend_deadline(wait: Duration) {
    BUDGET.set(BUDGET.get().map(|budget| Budget { deadline: budget.deadline + wait, ..budget }));
}

#[inline(never)]
fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}

fn overrun(what: &str) -> Error {
    BUDGET.set(BUDGET.get().map(|budget| Budget { overrun: true, ..budget }));
    Error::message(format!("the template was stopped: {what}"))
}

/// Stops the render because `what` passed `limit`, which is in bytes.
fn too_large(what: &str, limit: usize) -> Error {
    overrun(&format!("{what} grew too large; the limit is {} MiB", limit >> 20))
}

fn count_written(bytes: usize) -> TeraResult<()> {
    let Some(budget) = BUDGET.get() else { return Ok(()) };
    let written = budget.written.saturating_add(bytes);
    BUDGET.set(Some(Budget { written, ..budget }));
    if written > MAX_WRITTEN { Err(too_large("all that it wrote or captured", MAX_WRITTEN)) } else { Ok(()) }
}

fn check_progress() -> TeraResult<()> {
    match BUDGET.get() {
        Some(budget) if budget.stack_base.abs_diff(stack_position()) > MAX_STACK => {
            Err(overrun("its blocks, includes or components call each other without end"))
        }
        Some(budget) if Instant::now() > budget.deadline => Err(overrun("it ran too long")),
        _ => Ok(()),
    }
}

/// Measures the bytes that `value` would take if nothing in it were shared. It fails if that passes a limit.
fn size(value: &Value) -> TeraResult<usize> {
    fn add(value: &Value, depth: usize, total: &mut usize) -> TeraResult<()> {
        let length = value.as_str().map_or(0, str::len);
        *total += length + if depth == 0 { 0 } else { VALUE_SIZE };
        if length > MAX_OUTPUT {
            return Err(too_large("a text", MAX_OUTPUT));
        }
        if *total > MAX_WRITTEN {
            return Err(too_large("a list or table", MAX_WRITTEN));
        }
        if depth > MAX_VALUE_DEPTH {
            return Err(overrun(&format!("a value grew too large; lists and tables may be {MAX_VALUE_DEPTH} deep")));
        }
        let mut inner = value.as_array().into_iter().flatten().chain(value.as_map().into_iter().flat_map(Map::values));
        inner.try_for_each(|inner| add(inner, depth + 1, total))
    }
    let mut total = 0;
    add(value, 0, &mut total)?;
    Ok(total)
}

pub(super) fn page_too_large() -> Error {
    too_large("its output", MAX_OUTPUT)
}

/// Collects a page's bytes up to [`MAX_OUTPUT`].
pub(super) struct CappedOutput(pub Vec<u8>);

impl io::Write for CappedOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > MAX_OUTPUT {
            return Err(io::Error::other(page_too_large()));
        }
        self.0.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Registers what [guarded](super::guard) templates call.
pub fn install_guards(tera: &mut Tera) {
    tera.register_test(RUN, |text: usize, _: Kwargs, _: &State| -> TeraResult<bool> {
        check_progress()?;
        count_written(text)?;
        Ok(false)
    });
    tera.register_test(WROTE, |value: &Value, _: Kwargs, _: &State| -> TeraResult<bool> {
        count_written(size(value)?)?;
        Ok(false)
    });
    tera.register_filter(WRITE, |value: Value, _: Kwargs, _: &State| -> TeraResult<Value> {
        count_written(size(&value)?)?;
        Ok(value)
    });
    tera.register_filter(KEEP, |value: Value, _: Kwargs, _: &State| -> TeraResult<Value> {
        check_progress()?;
        size(&value)?;
        Ok(value)
    });
    tera.register_filter(ITEM, |value: Value, _: Kwargs, _: &State| -> TeraResult<Value> {
        check_progress()?;
        count_written(VALUE_SIZE + size(&value)?)?;
        Ok(value)
    });

    let mut bound = |name: &'static str, result_size: fn(&Value, &Kwargs) -> usize| {
        tera.register_filter(format!("__{name}"), move |value: &Value, arguments: Kwargs, state: &State| {
            check_progress()?;
            if result_size(value, &arguments) > MAX_WRITTEN {
                Err(too_large(&format!("the result of `{name}`"), MAX_WRITTEN))
            } else {
                state.call_filter(name, value, arguments)
            }
        });
    };
    bound("replace", |value, arguments| {
        occurrences(value, arguments, "from").saturating_mul(text(arguments, "to").len())
    });
    bound("split", |value, arguments| occurrences(value, arguments, "pat") * VALUE_SIZE);
    bound("join", |value, arguments| {
        value.as_array().map_or(0, <[Value]>::len).saturating_mul(text(arguments, "sep").len())
    });
    bound("indent", |value, arguments| {
        let lines = value.as_str().map_or(0, |text| text.lines().count());
        let width = arguments.get::<usize>("width").ok().flatten().unwrap_or(4);
        lines * width.min(1000)
    });

    tera.register_filter("__unique", |items: &[Value], _: Kwargs, _: &State| -> TeraResult<Vec<Value>> {
        let mut unique = Vec::new();
        for item in items {
            check_progress()?;
            if !unique.contains(item) {
                unique.push(item.clone());
            }
        }
        Ok(unique)
    });
    // Tera orders the groups by a random hash, and a cached page must equal a fresh one.
    tera.register_filter("__group_by", |items: &Value, arguments: Kwargs, state: &State| -> TeraResult<Map> {
        let mut groups = state.call_filter("group_by", items, arguments)?.into_map().unwrap_or_default();
        groups.sort_keys();
        Ok(groups)
    });
}

fn text<'a>(arguments: &'a Kwargs, name: &'a str) -> &'a str {
    arguments.get(name).ok().flatten().unwrap_or_default()
}

fn occurrences(value: &Value, arguments: &Kwargs, name: &str) -> usize {
    value.as_str().map_or(0, |whole| whole.matches(text(arguments, name)).count())
}
