//! Finds a page of records without reading the rest.
//!
//! One index is walked, and each other condition is looked up by record. The walk is chosen here, as a
//! database's statistics say nothing of one field among all sites' keys: it follows a condition that few
//! records meet if there is one, and otherwise the order that is wanted, within a
//! [composite index](super::composite_indexes) if there is one.

use sqlx::{AssertSqlSafe, Row};

use super::records::record;
use super::{Result, StoredRecord, UnitOfWork};

/// Up to this many records are quicker to sort than to meet by walking in order.
const FEW: u64 = 300;

#[derive(Clone, Debug, Default, Hash)]
pub struct Selection {
    pub generation: String,
    pub filters: Vec<Filter>,
    /// A record must have all of these, and not all of `except`.
    pub words: Vec<Word>,
    pub except: Vec<Word>,
    pub orders: Vec<Order>,
}

#[derive(Clone, Debug, Hash)]
pub struct Filter {
    pub scope: i64,
    pub tests: Vec<KeyTest>,
}

#[derive(Clone, Debug, Hash)]
pub enum KeyTest {
    AnyOf(Vec<Vec<u8>>),
    /// A comparison by one of SQL's operators.
    Compare(&'static str, Vec<u8>),
}

/// A word of a query. A record has it if it has any of these terms.
#[derive(Clone, Debug, Hash)]
pub struct Word {
    pub any_of: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    /// Letters, marks and digits alone.
    pub text: String,
    pub is_prefix: bool,
}

#[derive(Clone, Copy, Debug, Hash)]
pub struct Order {
    pub scope: i64,
    pub is_descending: bool,
}

impl Filter {
    /// The key that it asks for, if it asks for just one.
    pub(super) fn only_key(&self) -> Option<&[u8]> {
        match &self.tests[..] {
            [KeyTest::AnyOf(keys)] if keys.len() == 1 => Some(&keys[0]),
            _ => None,
        }
    }
}

impl Order {
    /// The key of an empty value, which comes last in either direction.
    pub const EMPTY: [u8; 1] = [0xff];
}

/// The index that a query is driven by.
#[derive(Clone, Copy, PartialEq)]
enum Walk {
    All,
    Words,
    Keys(i64),
}

/// A value for one of a statement's parameters.
enum Parameter {
    Text(String),
    Number(i64),
    Bytes(Vec<u8>),
}

/// SQL in the making, whose walked table is `w`.
struct Statement {
    walk: Walk,
    is_sqlite: bool,
    values: Vec<Parameter>,
}

impl Statement {
    fn bind(&mut self, value: Parameter) -> String {
        self.values.push(value);
        format!("${}", self.values.len() + 1)
    }

    fn id(&self) -> &'static str {
        match self.walk {
            Walk::All => "w.id",
            Walk::Words => "w.rowid",
            Walk::Keys(_) => "w.record_id",
        }
    }

    fn key(&mut self, scope: i64) -> String {
        match self.walk == Walk::Keys(scope) {
            true => "w.sort_key".into(),
            false => format!(
                "(SELECT sort_key FROM record_keys WHERE record_id = {} AND scope = {})",
                self.id(),
                self.bind(Parameter::Number(scope))
            ),
        }
    }

    /// Writes the full-text condition, in SQLite's or PostgreSQL's syntax.
    fn matching(&mut self, selection: &Selection) -> String {
        let quote = if self.is_sqlite { '"' } else { '\'' };
        let prefix = if self.is_sqlite { "*" } else { ":*" };
        let or = if self.is_sqlite { " OR " } else { " | " };
        let and = if self.is_sqlite { " AND " } else { " & " };
        let not = if self.is_sqlite { " NOT " } else { " & !" };
        let term = |term: &Term| format!("{quote}{}{quote}{}", term.text, if term.is_prefix { prefix } else { "" });
        let any = |word: &Word| format!("({})", word.any_of.iter().map(term).collect::<Vec<_>>().join(or));
        let all = |words: &[Word]| format!("({})", words.iter().map(any).collect::<Vec<_>>().join(and));
        let except =
            if selection.except.is_empty() { String::new() } else { format!("{not}{}", all(&selection.except)) };
        let query = self.bind(Parameter::Text(all(&selection.words) + &*except));
        if self.is_sqlite { format!("record_words MATCH {query}") } else { format!("words @@ {query}::tsquery") }
    }

    /// Writes the `FROM` and `WHERE` clauses.
    fn source(&mut self, selection: &Selection) -> String {
        let mut sql = match self.walk {
            Walk::All => format!(
                "FROM records w WHERE site_id = $1 AND changed_at > 0 AND collection = {}",
                self.bind(Parameter::Text(selection.generation.clone()))
            ),
            Walk::Words => format!("FROM record_words w WHERE {}", self.matching(selection)),
            Walk::Keys(scope) => format!("FROM record_keys w WHERE w.scope = {}", self.bind(Parameter::Number(scope))),
        };
        if self.walk != Walk::Words && !selection.words.is_empty() {
            // The sum keeps the database from walking these instead.
            sql += &format!(
                " AND {} + 0 IN (SELECT rowid FROM record_words WHERE {})",
                self.id(),
                self.matching(selection)
            );
        }
        for (scope, test) in
            selection.filters.iter().flat_map(|filter| filter.tests.iter().map(|test| (filter.scope, test)))
        {
            sql += &match test {
                KeyTest::AnyOf(keys) if keys.is_empty() => " AND 1 = 0".into(),
                KeyTest::AnyOf(keys) => {
                    let keys: Vec<String> = keys.iter().map(|key| self.bind(Parameter::Bytes(key.clone()))).collect();
                    format!(" AND {} IN ({})", self.key(scope), keys.join(", "))
                }
                KeyTest::Compare(sign, key) => {
                    format!(" AND {} {sign} {}", self.key(scope), self.bind(Parameter::Bytes(key.clone())))
                }
            };
        }
        sql
    }
}

impl Selection {
    /// Each condition alone, with the index that holds it.
    fn conditions(&self) -> Vec<(Walk, Self)> {
        let alone = Self { generation: self.generation.clone(), ..Self::default() };
        let words = (!self.words.is_empty())
            .then(|| (Walk::Words, Self { words: self.words.clone(), except: self.except.clone(), ..alone.clone() }));
        let filters = self
            .filters
            .iter()
            .map(|filter| (Walk::Keys(filter.scope), Self { filters: vec![filter.clone()], ..alone.clone() }));
        words.into_iter().chain(filters).collect()
    }
}

impl UnitOfWork {
    pub async fn select(&mut self, selection: &Selection, offset: u64, limit: u64) -> Result<Vec<StoredRecord>> {
        let wanted = selection.composite_indexes();
        let built =
            if wanted.is_empty() { Vec::new() } else { self.ready_composite_indexes(&selection.generation).await? };
        let usable = wanted.iter().find(|(composite, _)| built.contains(composite));
        let ordered =
            usable.map_or_else(|| selection.clone(), |(composite, prefix)| selection.through(*composite, prefix));
        let walk = match (ordered.orders.first(), ordered.filters.first()) {
            (Some(order), _) => Walk::Keys(order.scope),
            (None, _) if !ordered.words.is_empty() => Walk::Words,
            (None, Some(filter)) if filter.only_key().is_some() => Walk::Keys(filter.scope),
            (None, _) => Walk::All,
        };
        if let Some(narrow) =
            self.narrowest(ordered.conditions().into_iter().filter(|(other, _)| *other != walk)).await?
        {
            return self.walk(narrow, selection, offset, limit).await;
        }
        if let (None, Some((composite, _))) = (usable, wanted.first()) {
            self.request_composite_index(&selection.generation, *composite, &built);
        }
        let Some(order) = ordered.orders.first().filter(|order| order.is_descending) else {
            return self.walk(walk, &ordered, offset, limit).await;
        };
        // Walked backwards, the index has the empty values first.
        let empty = [usable.map_or(&[][..], |(_, prefix)| prefix), &Order::EMPTY].concat();
        let part = |sign| {
            let filter = Filter { scope: order.scope, tests: vec![KeyTest::Compare(sign, empty.clone())] };
            Selection { filters: [&ordered.filters[..], &[filter]].concat(), ..ordered.clone() }
        };
        let mut records = self.walk(walk, &part("<"), offset, limit).await?;
        let found = records.len() as u64;
        if found < limit {
            let passed = if found > 0 { offset } else { self.count_on(walk, &part("<"), offset).await? };
            records.extend(self.walk(walk, &part("="), offset - passed, limit - found).await?);
        }
        Ok(records)
    }

    pub async fn count(&mut self, selection: &Selection) -> Result<u64> {
        let conditions = selection.conditions();
        let first = conditions.first().map_or(Walk::All, |(walk, _)| *walk);
        let walk = if conditions.len() > 1 { self.narrowest(conditions.into_iter()).await? } else { None };
        self.count_on(walk.unwrap_or(first), selection, u64::MAX).await
    }

    async fn narrowest(&mut self, conditions: impl Iterator<Item = (Walk, Selection)>) -> Result<Option<Walk>> {
        for (walk, condition) in conditions.collect::<Vec<_>>() {
            if self.count_on(walk, &condition, FEW + 1).await? <= FEW {
                return Ok(Some(walk));
            }
        }
        Ok(None)
    }

    async fn count_on(&mut self, walk: Walk, selection: &Selection, at_most: u64) -> Result<u64> {
        let mut statement = Statement { walk, is_sqlite: self.store.is_sqlite, values: Vec::new() };
        let sql = format!(
            "SELECT count(*) FROM (SELECT 1 {} LIMIT {}) found",
            statement.source(selection),
            statement.bind(number(at_most))
        );
        let rows = self.run(sql, statement).await?;
        Ok(rows.first().map_or(Ok(0), |row| row.try_get::<i64, _>(0))? as u64)
    }

    async fn walk(&mut self, walk: Walk, selection: &Selection, offset: u64, limit: u64) -> Result<Vec<StoredRecord>> {
        let mut statement = Statement { walk, is_sqlite: self.store.is_sqlite, values: Vec::new() };
        let mut terms = Vec::new();
        for (index, order) in selection.orders.iter().enumerate() {
            let key = statement.key(order.scope);
            if order.is_descending && (index > 0 || walk != Walk::Keys(order.scope)) {
                terms.push((format!("({key} = {})", statement.bind(Parameter::Bytes(Order::EMPTY.into()))), false));
            }
            terms.push((key, order.is_descending));
        }
        terms.push((statement.id().into(), selection.orders.first().is_some_and(|order| order.is_descending)));
        let each = |write: &dyn Fn(usize, &(String, bool)) -> String| {
            terms.iter().enumerate().map(|(at, term)| write(at, term)).collect::<Vec<_>>().join(", ")
        };
        let columns = each(&|at, (term, _)| format!("{term} AS t{at}"));
        let order = each(&|at, (_, is_descending)| format!("t{at}{}", if *is_descending { " DESC" } else { "" }));
        let source = statement.source(selection);
        let limit = statement.bind(number(limit));
        let offset = statement.bind(number(offset));
        // PostgreSQL's matches come as they lie on disk. To have them by id it would read all of them, or all sites' rows.
        let is_unordered = walk == Walk::Words && selection.orders.is_empty() && !self.store.is_sqlite;
        let sorting = if is_unordered { String::new() } else { format!("ORDER BY {order}") };
        // `|| ''` keeps the database from walking the site's records instead.
        let sql = format!(
            "SELECT slug, data FROM (SELECT {columns} {source} {sorting} LIMIT {limit} OFFSET {offset}) found
             CROSS JOIN records WHERE id = t{} AND site_id || '' = $1 ORDER BY {order}",
            terms.len() - 1
        );
        self.run(sql, statement).await?.iter().map(record).collect()
    }

    async fn run(&mut self, sql: String, statement: Statement) -> Result<Vec<sqlx::any::AnyRow>> {
        let query = statement.values.into_iter().fold(self.sql(AssertSqlSafe(sql)), |query, value| match value {
            Parameter::Text(text) => query.bind(text),
            Parameter::Number(number) => query.bind(number),
            Parameter::Bytes(bytes) => query.bind(bytes),
        });
        self.read(query).await
    }
}

fn number(count: u64) -> Parameter {
    Parameter::Number(count.min(i64::MAX as u64 / 2) as i64)
}
