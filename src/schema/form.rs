//! A form's definition, from `forms/<name>.toml`.

use toml::Value;

use super::field::DefinitionKind;
use super::{Field, Kind};
use crate::email::is_email;
use crate::settings::{Fields, Webhook};

const POSTS_PER_MINUTE: u32 = 30;

pub struct Form {
    pub name: String,
    pub fields: Vec<Field>,
    /// The page that follows a success, in place of the form's own.
    pub redirect: Option<String>,
    pub mail: Recipients,
    pub webhooks: Vec<Webhook>,
    /// The rate limit for one client address.
    pub posts_per_minute: u32,
}

pub enum Recipients {
    /// The site's `params.email`.
    Site,
    Listed(Vec<String>),
}

/// The forms that act on members, which are known by their names.
#[derive(Clone, Copy, Hash)]
pub enum MemberForm {
    Register,
    Login,
    Logout,
    ForgotPassword,
    ResetPassword,
    DeleteAccount,
}

impl MemberForm {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "register" => Self::Register,
            "login" => Self::Login,
            "logout" => Self::Logout,
            "forgot-password" => Self::ForgotPassword,
            "reset-password" => Self::ResetPassword,
            "delete-account" => Self::DeleteAccount,
            _ => return None,
        })
    }

    /// The key of the text that says what the form did, for one that began or ended a session.
    pub fn outcome(self) -> Option<&'static str> {
        match self {
            Self::Register => Some("members.done.registered"),
            Self::Login => Some("members.done.signed_in"),
            Self::Logout => Some("members.done.signed_out"),
            Self::ResetPassword => Some("members.done.password_set"),
            Self::DeleteAccount => Some("members.done.deleted"),
            Self::ForgotPassword => None,
        }
    }

    /// The fields that this form needs. Each must be there, be required, and be named for its type.
    fn fields(self) -> &'static [Kind] {
        match self {
            Self::Register | Self::Login => &[Kind::Email, Kind::Password],
            Self::ForgotPassword => &[Kind::Email],
            Self::ResetPassword => &[Kind::Password],
            Self::Logout | Self::DeleteAccount => &[],
        }
    }
}

impl Form {
    pub(super) fn read(name: &str, file: &mut Fields<'_>) -> Self {
        let redirect = |path: String| match path.starts_with('/') || path.starts_with("https://") {
            true => Ok(path),
            false => Err("`redirect` is a path like \"/thanks\", or an https:// address".into()),
        };
        let fields = Field::read_all(file, DefinitionKind::Form);
        for kind in MemberForm::named(name).map_or(&[][..], MemberForm::fields) {
            let fits = |field: &Field| {
                field.name == kind.name() && field.kind == *kind && field.required && field.default.is_none()
            };
            if !fields.iter().any(fits) {
                let message = format!(
                    "`{name}` is a members' form, and needs {0} = {{ type = \"{0}\", required = true }}",
                    kind.name()
                );
                file.report_at(&["fields", kind.name()], message);
            }
        }
        let mut webhooks = Vec::new();
        file.table("webhooks", |tables| {
            tables.remove_false();
            tables.each_table(|_, keys| {
                webhooks.push(Webhook::read(keys)?);
                Ok(())
            });
        });
        Self {
            name: name.into(),
            fields,
            redirect: file.check("redirect", redirect),
            mail: file.check("mail", recipients).unwrap_or(Recipients::Listed(Vec::new())),
            posts_per_minute: file.take("posts_per_minute").unwrap_or(POSTS_PER_MINUTE),
            webhooks,
        }
    }

    pub fn takes_files(&self) -> bool {
        self.fields.iter().any(|field| field.kind.is_file())
    }
}

fn recipients(value: Value) -> Result<Recipients, String> {
    let address = |value: &Value| {
        value
            .as_str()
            .filter(|text| is_email(text))
            .map(String::from)
            .ok_or_else(|| format!("{value} is not an email address"))
    };
    match &value {
        Value::Boolean(true) => Ok(Recipients::Site),
        Value::Boolean(false) => Ok(Recipients::Listed(Vec::new())),
        Value::Array(items) => items.iter().map(address).collect::<Result<_, _>>().map(Recipients::Listed),
        one => Ok(Recipients::Listed(vec![address(one)?])),
    }
}
