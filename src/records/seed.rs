//! `collections/<name>.seed.csv`: the records that a site's collection starts with.

use super::{Import, ImportOptions, Records};
use crate::layer::COLLECTIONS;
use crate::problem::Problem;
use crate::store::{self, StoreError, UnitOfWork};

impl Records<'_> {
    /// With its file's label.
    fn seed(&self) -> Option<(Import, String)> {
        let found = self.site.stack.find(&format!("{COLLECTIONS}{}.seed.csv", self.collection.name))?;
        Some((Import::read(self, found.bytes().unwrap_or_default(), ImportOptions::default()), found.label()))
    }

    pub fn seed_problems(&self) -> Vec<Problem> {
        let Some((import, file)) = self.seed() else { return Vec::new() };
        import.problems_if_new(self).into_iter().map(|problem| problem.in_file(&file)).collect()
    }

    /// For a collection that has never been used.
    pub(super) async fn plant_seed(&self, unit: &mut UnitOfWork) -> store::Result<()> {
        let Some((mut import, file)) = self.seed() else { return Ok(()) };
        import.write(self, unit).await?;
        import
            .problems
            .into_iter()
            .find(Problem::is_error)
            .map_or(Ok(()), |problem| Err(StoreError::refusing(&problem.in_file(file))))
    }
}
