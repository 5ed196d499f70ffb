//! Why a command ends with a code other than 0.

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use crate::problem::Problem;
use crate::publishing::PublishError;
use crate::store::StoreError;

pub type CliResult<T = ()> = Result<T, CliError>;

/// Why a command exits with 1.
pub enum CliError {
    Problems(Vec<Problem>),
    /// The command has printed what it found.
    Findings,
}

/// Ends a command that has printed its report. It prints the `problems` that kept it from some sites, and fails if
/// there are any or if it has findings.
pub fn finish_report(problems: &[Problem], has_findings: bool) -> CliResult {
    print_problems(problems);
    if problems.is_empty() && !has_findings { Ok(()) } else { Err(CliError::Findings) }
}

fn print_problems(problems: &[Problem]) {
    for problem in problems {
        let _ = writeln!(std::io::stderr(), "{}{problem}", if problem.is_error() { "error: " } else { "" });
    }
}

impl CliError {
    /// Returns a function for `map_err` that says that `path` cannot be written.
    pub fn writing(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |error| format!("cannot write {}: {error}", path.display()).into()
    }

    /// Prints the problems, and returns the exit code.
    pub fn report(self, json: bool) -> ExitCode {
        if let Self::Problems(problems) = self {
            print_problems(&problems);
            if json {
                say!("{}", serde_json::json!({ "errors": problems }));
            }
        }
        ExitCode::FAILURE
    }
}

impl From<Vec<Problem>> for CliError {
    fn from(problems: Vec<Problem>) -> Self {
        Self::Problems(problems)
    }
}

impl From<Problem> for CliError {
    fn from(problem: Problem) -> Self {
        vec![problem].into()
    }
}

impl From<String> for CliError {
    fn from(message: String) -> Self {
        Problem::error(message).into()
    }
}

impl From<StoreError> for CliError {
    fn from(error: StoreError) -> Self {
        error.to_string().into()
    }
}

impl From<PublishError> for CliError {
    fn from(error: PublishError) -> Self {
        match error {
            PublishError::Refused(problems) => problems.into(),
            PublishError::Store(error) => error.into(),
        }
    }
}
