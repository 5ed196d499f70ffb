//! The layers' files of one name, as one program.
//!
//! All their functions are merged, so that the highest layer's handles every plain call, even one made
//! by a lower layer. `parent::f` in the file at level `n` is read as `parent::f@n`, and the module
//! `parent` has under that name the function that lay below.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;
use rhai::{AST, Engine, Module, OptimizationLevel, ScriptFuncDef, Token};

use crate::cache::{Cache, Weigh};
use crate::digest::Digest;
use crate::layer::{Found, HANDLERS, Stack};
use crate::problem::Problem;

/// Empty hooks that lie below the base. A hook may call its parent whether or not a lower layer has one.
const HOOKS: &str = "fn validate(req) {} fn submitted(req) {} fn registered(req) {} fn signed_in(req) {}";
/// How deep expressions may be nested, outside a function and within one.
const MAX_NESTING: usize = 64;

pub struct Program {
    pub(super) ast: AST,
    pub(super) parents: Arc<Module>,
    /// The file that each function is in, by the name that it is called by.
    pub(super) files: HashMap<String, String>,
    mentions_member: bool,
    weight: usize,
}

/// The functions that a file calls through `parent::`, each with a line.
type ParentCalls = Vec<(String, Option<usize>)>;

impl Program {
    /// Lists the names of a stack's scripts.
    pub fn names(stack: &Stack) -> BTreeSet<&str> {
        stack.under(HANDLERS).filter_map(|found| found.file.path[HANDLERS.len()..].strip_suffix(".rhai")).collect()
    }

    /// Links the script `name`, or takes it from the cache. Returns `None` if no layer has such a script.
    pub fn named(stack: &Stack, cache: &Cache, name: &str) -> Option<Arc<Result<Self, Problem>>> {
        let files: Vec<Found<'_>> = stack.all(&format!("{HANDLERS}{name}.rhai")).collect();
        if files.is_empty() {
            return None;
        }
        let key = Digest::of(files.iter().map(|found| (found.label(), found.file.version())).collect::<Vec<_>>());
        Some(cache.get_or(key, || Self::link(&files)))
    }

    /// Whether the script `name` may read `req.member`. Every script is given that, so its text has to tell.
    pub fn may_read_member(stack: &Stack, cache: &Cache, name: &str) -> bool {
        Self::named(stack, cache, name)
            .is_some_and(|program| matches!(&*program, Ok(Self { mentions_member: true, .. })))
    }

    fn link(files: &[Found<'_>]) -> Result<Self, Problem> {
        let (hooks, _) = compile(HOOKS, 0)?;
        let mut parents = Module::new();
        let mut program = Self {
            ast: AST::empty(),
            parents: Arc::default(),
            files: HashMap::new(),
            mentions_member: false,
            weight: 0,
        };
        for (level, found) in files.iter().rev().enumerate() {
            let text = found.text().map_err(|problem| problem.in_file(found.label()))?;
            let (ast, calls) = compile(&text, level).map_err(|problem| problem.in_file(found.label()))?;
            for (name, line) in calls {
                let named =
                    |ast: &AST| ast.iter_fn_def().filter(|function| function.name == name).cloned().collect::<Vec<_>>();
                let mut lower = named(&program.ast);
                if lower.is_empty() {
                    lower = named(&hooks);
                }
                if lower.is_empty() {
                    let problem = Problem::error(format!("no lower layer has a function `{name}`"));
                    return Err(problem.at(line).in_file(found.label()));
                }
                let alias = format!("{name}@{level}");
                for function in lower {
                    parents.set_script_fn(ScriptFuncDef {
                        name: alias.as_str().into(),
                        access: rhai::FnAccess::Public,
                        ..ScriptFuncDef::clone(&function)
                    });
                }
                if let Some(file) = program.files.get(&name).cloned() {
                    program.files.insert(alias, file);
                }
            }
            program.files.extend(ast.iter_functions().map(|function| (function.name.to_owned(), found.label())));
            program.ast.combine(ast);
            program.mentions_member |= text.contains("member");
            program.weight += 1024 + 24 * text.len();
        }
        parents.build_index();
        Ok(Self { parents: Arc::new(parents), ..program })
    }

    pub(super) fn has_closures(&self) -> bool {
        self.ast.iter_functions().any(|function| function.name.starts_with("anon$"))
    }

    /// Returns how many arguments `function` takes, if there is one that takes the request or nothing.
    pub fn arity(&self, function: &str) -> Option<usize> {
        self.ast
            .iter_functions()
            .filter(|each| each.name == function)
            .map(|each| each.params.len())
            .filter(|count| *count <= 1)
            .max()
    }
}

/// Finds the calls through `parent::` in a file's tokens.
#[derive(Default)]
struct ParentCallScanner {
    after: After,
    calls: ParentCalls,
}

/// How much of `parent::` has just been read.
#[derive(Default)]
enum After {
    #[default]
    Other,
    Parent,
    ParentAndColons,
}

/// Compiles the file at `level`, counted from the base, and lists its calls through `parent::`.
fn compile(text: &str, level: usize) -> Result<(AST, ParentCalls), Problem> {
    let mut engine = Engine::new_raw();
    // Folding would settle what a higher layer may yet override.
    engine.set_optimization_level(OptimizationLevel::None).set_max_expr_depths(MAX_NESTING, MAX_NESTING);
    engine.disable_symbol("eval").disable_symbol("import").disable_symbol("curry");
    let scanner = Arc::new(Mutex::new(ParentCallScanner::default()));
    let shared = scanner.clone();
    #[expect(deprecated, reason = "Rhai marks what may change in a minor release so, and its version is pinned")]
    engine.on_parse_token(move |token, position, _| {
        let mut scanner = shared.lock();
        match (std::mem::take(&mut scanner.after), token) {
            (After::ParentAndColons, Token::Identifier(name)) => {
                scanner.calls.push((name.to_string(), position.line()));
                Token::Identifier(Box::new(format!("{name}@{level}").into()))
            }
            (before, token) => {
                scanner.after = match (&token, before) {
                    (Token::Identifier(name), _) if **name == "parent" => After::Parent,
                    (Token::DoubleColon, After::Parent) => After::ParentAndColons,
                    _ => After::Other,
                };
                token
            }
        }
    });
    let ast = engine.compile(text).map_err(|error| Problem::error(error.0.to_string()).at(error.1.line()))?;
    let calls = std::mem::take(&mut scanner.lock().calls);
    Ok((ast, calls))
}

impl Weigh for Program {
    fn weight(&self) -> usize {
        self.weight
    }
}
