//! Runs one function of a program, with limits on its time and its values.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rhai::packages::{Package, StandardPackage};
use rhai::{Dynamic, Engine, EvalAltResult, ImmutableString, Module, Scope};

use super::json::{from_json, to_json};
use super::program::Program;
use crate::problem::Problem;

const TIME_LIMIT: Duration = Duration::from_millis(1500);
const MAX_TEXT: usize = 16 << 20;
/// The most items in one value, with all that is nested in it.
const MAX_ITEMS: usize = 500_000;
const MAX_CALL_DEPTH: usize = 64;
/// The most steps of a script that has closures. Dropping a value recurses. Rhai measures a list or map whenever it
/// grows, so time bounds their depth, but it does not look into what a closure holds: only a count of steps keeps a
/// chain of those within [`STACK`].
const MAX_STEPS_WITH_CLOSURES: u64 = 1_000_000;
/// The stack size of a script's thread. Only what is used is ever mapped.
const STACK: usize = 256 << 20;

static STANDARD: LazyLock<Arc<Module>> = LazyLock::new(|| StandardPackage::new().as_shared_module());

pub type ScriptResult<T> = Result<T, Box<EvalAltResult>>;

/// When a running script is stopped.
#[derive(Clone)]
pub struct Deadline(Arc<Mutex<Instant>>);

impl Deadline {
    pub fn remaining(&self) -> Duration {
        self.0.lock().saturating_duration_since(Instant::now())
    }

    /// Runs `wait`, and extends the deadline by the time that it took. It is for a wait that is no fault of the
    /// script's.
    pub fn paused<T>(&self, wait: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = wait();
        *self.0.lock() += start.elapsed();
        result
    }
}

impl Program {
    /// Calls `function` on a thread of its own. `register_functions` adds all that the script can reach. `finish` takes its result,
    /// which may be too deep for the caller's stack.
    pub fn call<T: Send>(
        &self,
        function: &str,
        request: serde_json::Value,
        register_functions: impl FnOnce(&mut Engine, &Deadline) + Send,
        finish: impl FnOnce(Dynamic) -> Result<T, String> + Send,
    ) -> Result<T, Problem> {
        let in_own_file = |message: String| {
            Problem::error(format!("`{function}`: {message}"))
                .in_file(self.files.get(function).cloned().unwrap_or_default())
        };
        let runtime = tokio::runtime::Handle::current();
        let run = || {
            let _runtime = runtime.enter();
            let deadline = Deadline(Arc::new(Mutex::new(Instant::now() + TIME_LIMIT)));
            let mut engine = sandboxed_engine(&deadline);
            if self.has_closures() {
                engine.set_max_operations(MAX_STEPS_WITH_CLOSURES);
            }
            engine.register_static_module("parent", self.parents.clone());
            register_functions(&mut engine, &deadline);
            let arguments = if self.arity(function) == Some(1) { vec![from_json(request)] } else { Vec::new() };
            let result = engine.call_fn::<Dynamic>(&mut Scope::new(), &self.ast, function, arguments);
            let value = result.map_err(|error| self.problem(function, *error))?;
            finish(value).map_err(in_own_file)
        };
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, run);
            let thread = thread.map_err(|error| in_own_file(format!("cannot start: {error}")))?;
            thread.join().unwrap_or_else(|_| Err(in_own_file("Rhai cannot run this".into())))
        })
    }

    /// Turns Rhai's error into a problem with the file and line where it arose.
    fn problem(&self, function: &str, mut error: EvalAltResult) -> Problem {
        let mut file = self.files.get(function);
        while let EvalAltResult::ErrorInFunctionCall(name, _, inner, _) = error {
            file = self.files.get(&name).or(file);
            error = *inner;
        }
        // These do not say which function they came in, so their line is sure only if there is one file.
        let is_unplaced = matches!(
            error,
            EvalAltResult::ErrorTerminated(..)
                | EvalAltResult::ErrorTooManyOperations(_)
                | EvalAltResult::ErrorStackOverflow(_)
                | EvalAltResult::ErrorDataTooLarge(..)
        );
        let position = error.take_position();
        let is_line_sure = !is_unplaced || self.files.values().all(|each| Some(each) == file);
        let line = if is_line_sure { position.line() } else { None };
        let message = match error {
            EvalAltResult::ErrorTerminated(cause, _) => format!("the script was stopped: {cause}"),
            EvalAltResult::ErrorStackOverflow(_) => {
                "the script was stopped: its functions call each other without end".into()
            }
            EvalAltResult::ErrorTooManyOperations(_) => "the script was stopped: it took too many steps".into(),
            EvalAltResult::ErrorDataTooLarge(..) => "the script was stopped: a value grew too large".into(),
            EvalAltResult::ErrorRuntime(thrown, _) => thrown.to_string(),
            error => error.to_string(),
        };
        Problem::error(message).in_file(file.cloned().unwrap_or_default()).at(line)
    }
}

/// Builds an engine with Rhai's own functions, the limits, and no way out. It is cheap, since the functions are shared.
fn sandboxed_engine(deadline: &Deadline) -> Engine {
    let mut engine = Engine::new_raw();
    let deadline = deadline.clone();
    engine.register_global_module(STANDARD.clone());
    engine
        .set_max_string_size(MAX_TEXT)
        .set_max_array_size(MAX_ITEMS)
        .set_max_map_size(MAX_ITEMS)
        .set_max_call_levels(MAX_CALL_DEPTH);
    engine.on_progress(move |_| deadline.remaining().is_zero().then(|| "it ran too long".into()));
    // These of Rhai's own could pass a limit within one call.
    let sleep = || -> ScriptResult<()> { Err("a script cannot sleep".into()) };
    engine.register_fn("sleep", move |_: i64| sleep()).register_fn("sleep", move |_: f64| sleep());
    engine.register_fn("replace", replace);
    engine.register_fn("replace", |text: &mut ImmutableString, from: char, to: &str| {
        replace(text, &from.to_string(), to)
    });
    engine.register_fn("pad", |text: &mut ImmutableString, length: i64, with: &str| -> ScriptResult<()> {
        let missing = usize::try_from(length).unwrap_or(0).saturating_sub(text.chars().count());
        check_text_length(missing)?;
        text.make_mut().extend(with.chars().cycle().take(missing));
        Ok(())
    });
    engine.register_fn("parse_json", |text: &str| -> ScriptResult<Dynamic> {
        Ok(from_json(serde_json::from_str(text).map_err(|error| format!("this is not JSON: {error}"))?))
    });
    let write = |value: Dynamic| -> ScriptResult<String> { Ok(to_json(value)?.to_string()) };
    engine.register_fn("to_json", write).register_fn("to_json", move |value: rhai::Map| write(value.into()));
    engine
}

fn replace(text: &mut ImmutableString, from: &str, to: &str) -> ScriptResult<()> {
    check_text_length(text.matches(from).count().saturating_mul(to.len()))?;
    *text = text.replace(from, to).into();
    Ok(())
}

fn check_text_length(length: usize) -> ScriptResult<()> {
    if length > MAX_TEXT {
        Err(EvalAltResult::ErrorDataTooLarge("text".into(), rhai::Position::NONE).into())
    } else {
        Ok(())
    }
}
