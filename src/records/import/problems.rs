//! An import's problems: the first ones, and a count of the rest.

use crate::problem::{Problem, counted};

/// How many errors are listed, and how many warnings.
const MAX_LISTED: usize = 50;

/// Takes problems in any order, in bounded memory.
#[derive(Default)]
pub struct Problems {
    first: Vec<Problem>,
    errors: usize,
    warnings: usize,
}

impl Problems {
    pub fn push(&mut self, problem: Problem) {
        if problem.is_error() {
            self.errors += 1;
        } else {
            self.warnings += 1;
        }
        self.first.push(problem);
        if self.first.len() > 4 * MAX_LISTED {
            self.keep_first();
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// The first problems by their lines, and then how many more there are.
    pub fn into_list(mut self) -> Vec<Problem> {
        self.keep_first();
        if self.warnings > MAX_LISTED {
            self.first.push(Problem::warning(format!("and {}", counted(self.warnings - MAX_LISTED, "more warning"))));
        }
        if self.errors > MAX_LISTED {
            let more = counted(self.errors - MAX_LISTED, "more error");
            self.first.push(Problem::error(format!("and {more}, {} in all", self.errors)));
        }
        self.first
    }

    fn keep_first(&mut self) {
        self.first.sort_by_key(|problem| problem.line);
        let mut errors = 0;
        let mut warnings = 0;
        self.first.retain(|problem| {
            let seen = if problem.is_error() { &mut errors } else { &mut warnings };
            *seen += 1;
            *seen <= MAX_LISTED
        });
    }
}

impl Extend<Problem> for Problems {
    fn extend<T: IntoIterator<Item = Problem>>(&mut self, problems: T) {
        for problem in problems {
            self.push(problem);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_first_lines_are_listed_in_whatever_order_they_come(mut lines in prop::collection::vec(1..1000usize, 0..500)) {
            let mut problems = Problems::default();
            problems.extend(lines.iter().map(|line| Problem::error("bad").at(*line)));
            let listed: Vec<usize> = problems.into_list().iter().filter_map(|problem| problem.line).collect();
            lines.sort_unstable();
            lines.truncate(MAX_LISTED);
            prop_assert_eq!(listed, lines);
        }
    }
}
