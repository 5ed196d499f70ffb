//! Why a command ends with a code other than 0.

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use crate::problem::Problem;
use crate::store::StoreError;

pub type CliResult<T = ()> = Result<T, Failure>;

pub enum Failure {
    Problems(Vec<Problem>),
    /// The command has printed what it found.
    Findings,
}

/// Ends a command that has printed its report: with what kept it from some sites, and with whether it found anything.
pub fn conclude(problems: &[Problem], has_findings: bool) -> CliResult {
    complain(problems);
    if problems.is_empty() && !has_findings { Ok(()) } else { Err(Failure::Findings) }
}

fn complain(problems: &[Problem]) {
    for problem in problems {
        let _ = writeln!(std::io::stderr(), "{}{problem}", if problem.is_error() { "error: " } else { "" });
    }
}

impl Failure {
    /// For `map_err`.
    pub fn writing(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |error| format!("cannot write {}: {error}", path.display()).into()
    }

    pub fn report(self, json: bool) -> ExitCode {
        if let Self::Problems(problems) = self {
            complain(&problems);
            if json {
                say!("{}", serde_json::json!({ "errors": problems }));
            }
        }
        ExitCode::FAILURE
    }
}

impl From<Vec<Problem>> for Failure {
    fn from(problems: Vec<Problem>) -> Self {
        Self::Problems(problems)
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        vec![problem].into()
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Problem::error(message).into()
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        error.to_string().into()
    }
}
