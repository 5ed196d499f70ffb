//! One field of a collection or a form.

use toml::Value;

use crate::problem::did_you_mean;
use crate::settings::Fields;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Text,
    Markdown,
    Integer,
    Decimal,
    Boolean,
    Date,
    Datetime,
    Choice,
    File,
    Image,
    Email,
    Password,
    Checkbox,
    Url,
    Phone,
}

#[derive(Clone, Debug, Default)]
pub struct Field {
    pub name: String,
    pub kind: Kind,
    /// Whether `kind` was written, and not left to a default.
    pub is_typed: bool,
    pub localized: bool,
    pub required: bool,
    pub search: bool,
    /// The default value. It and the bounds are in the form that values are stored in.
    pub default: Option<String>,
    pub min: Option<String>,
    pub max: Option<String>,
    pub min_length: Option<usize>,
    pub max_length: Option<usize>,
    pub computed: Option<String>,
    pub choices: Vec<String>,
    /// The file extensions that are accepted, in lower case and with their dot.
    pub accept: Vec<String>,
    pub multiline: bool,
    pub label: Option<String>,
    pub autocomplete: Option<String>,
}

/// What a field belongs to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DefinitionKind {
    Collection,
    Form,
}

impl Kind {
    const NAMES: [(&str, Self); 15] = [
        ("text", Self::Text),
        ("markdown", Self::Markdown),
        ("integer", Self::Integer),
        ("decimal", Self::Decimal),
        ("boolean", Self::Boolean),
        ("date", Self::Date),
        ("datetime", Self::Datetime),
        ("choice", Self::Choice),
        ("file", Self::File),
        ("image", Self::Image),
        ("email", Self::Email),
        ("password", Self::Password),
        ("checkbox", Self::Checkbox),
        ("url", Self::Url),
        ("phone", Self::Phone),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal)
    }

    pub fn is_flag(self) -> bool {
        matches!(self, Self::Boolean | Self::Checkbox)
    }

    pub fn is_date(self) -> bool {
        matches!(self, Self::Date | Self::Datetime)
    }

    pub fn is_file(self) -> bool {
        matches!(self, Self::File | Self::Image)
    }

    /// The type of a collection's field with this name.
    pub fn parse(name: &str) -> Result<Self, String> {
        Self::named(name, DefinitionKind::Collection)
    }

    fn named(name: &str, definition: DefinitionKind) -> Result<Self, String> {
        let known = || {
            Self::NAMES.into_iter().filter(|(_, kind)| definition == DefinitionKind::Form || *kind != Self::Password)
        };
        known().find(|(known, _)| *known == name).map(|(_, kind)| kind).ok_or_else(|| {
            let names: Vec<&str> = known().map(|(name, _)| name).collect();
            format!(
                "`{name}` is not one of the types {}{}",
                names.join(", "),
                did_you_mean(name, names.iter().copied())
            )
        })
    }
}

impl Field {
    /// Reads the `[fields]` table: in the order written, lower layers' first, but for those with an `after`.
    pub(super) fn read_all(file: &mut Fields<'_>, definition: DefinitionKind) -> Vec<Self> {
        file.table("fields", |table| {
            let mut fields = Vec::new();
            let mut moves = Vec::new();
            table.each_table(|name, keys| {
                moves.extend(keys.take::<String>("after").map(|after| (name.to_owned(), after)));
                fields.push(Self::read(name, keys, definition));
                let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
                    && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-'));
                if !is_plain {
                    return Err(format!(
                        "`{name}` must begin with a letter, and have only letters, digits, `_` and `-`"
                    ));
                }
                Ok(())
            });
            for (name, after) in moves {
                let position = |fields: &[Self], name: &str| fields.iter().position(|field| field.name == name);
                let Some(at) = position(&fields, &name) else { continue };
                let field = fields.remove(at);
                // The field named may be one that a higher layer has removed.
                fields.insert(position(&fields, &after).map_or(fields.len(), |at| at + 1), field);
            }
            fields
        })
    }

    fn read(name: &str, keys: &mut Fields<'_>, definition: DefinitionKind) -> Self {
        let kind = keys.check("type", |name: String| Kind::named(&name, definition));
        let mut field = Self {
            name: name.into(),
            kind: kind.unwrap_or_default(),
            is_typed: kind.is_some(),
            required: keys.take("required").unwrap_or(false),
            min_length: keys.take("min_length"),
            max_length: keys.take("max_length"),
            choices: keys.take("choices").unwrap_or_default(),
            accept: keys
                .list("accept", |extension| Ok(format!(".{}", extension.trim_start_matches('.').to_lowercase())))
                .unwrap_or_default(),
            multiline: keys.take("multiline").unwrap_or(kind == Some(Kind::Markdown)),
            label: keys.take("label"),
            ..Self::default()
        };
        if definition == DefinitionKind::Collection {
            field.localized = keys.take("localized").unwrap_or(false);
            field.search = keys.take("search").unwrap_or(false);
            field.computed = keys.take("computed");
        } else {
            field.autocomplete = keys.take("autocomplete");
        }
        if field.kind == Kind::Choice && field.choices.is_empty() {
            keys.report("type", format!("`{name}` needs its `choices`, as in choices = [\"small\", \"large\"]"));
        }
        let min = field.read_value(keys, "min");
        let max = field.read_value(keys, "max");
        // Set only now, so that neither bound is checked against the other.
        field.min = min;
        field.max = max;
        field.default = field.read_value(keys, "default");
        field
    }

    /// Reads `min`, `max` or `default` as a value of this field.
    fn read_value(&self, keys: &mut Fields<'_>, key: &'static str) -> Option<String> {
        keys.check(key, |value: Value| {
            if key != "default" && !self.kind.is_number() && !self.kind.is_date() {
                return Err(format!("`{key}` is for numbers and dates; a text has `{key}_length`"));
            }
            let written = value.as_str().map_or_else(|| value.to_string(), String::from);
            let optional = Self { required: false, ..self.clone() };
            optional.accept(&written).map_err(|error| format!("the `{key}` of `{}` {error}", self.name))
        })?
    }
}
