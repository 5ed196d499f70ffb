//! Microsoft Entra, where each organisation, or tenant, is an issuer of its own.

use serde_json::Value;

use super::ProviderResult;
use crate::settings::{ANY_TENANT, is_tenant_id};

/// Whether `written` is the issuer `published` with a name in place of its tenant: `common`, `consumers`, a domain.
pub fn is_alias(written: &str, published: &str) -> bool {
    let written: Vec<&str> = written.trim_end_matches('/').split('/').collect();
    let published: Vec<&str> = published.trim_end_matches('/').split('/').collect();
    match (&written[..], &published[..]) {
        ([root @ .., name, "v2.0"], [published_root @ .., tenant, "v2.0"]) => {
            root == published_root && !is_tenant_id(name) && (*tenant == ANY_TENANT || is_tenant_id(tenant))
        }
        _ => false,
    }
}

/// Returns the tenant in a token's `tid` claim, which must be among `allowed` unless that is empty.
pub fn tenant<'a>(claim: Option<&'a Value>, allowed: &[String]) -> ProviderResult<&'a str> {
    let tenant = claim.and_then(Value::as_str).filter(|tenant| is_tenant_id(tenant));
    let tenant = tenant.ok_or("its ID token has no tenant id in `tid`")?;
    if !allowed.is_empty() && !allowed.contains(&tenant.to_ascii_lowercase()) {
        return Err(format!("the organisation {tenant} is not in its `tenants`").into());
    }
    Ok(tenant)
}

/// Drops the keys that name another issuer than this tenant's from a key set, which holds those of all tenants.
pub fn keep_keys_of(key_set: &mut Value, issuer: &str, tenant: &str) {
    if let Some(Value::Array(keys)) = key_set.get_mut("keys") {
        keys.retain(|key| key["issuer"].as_str().is_none_or(|named| named.replace(ANY_TENANT, tenant) == issuer));
    }
}

#[cfg(test)]
mod tests {
    use super::is_alias;

    #[test]
    fn an_alias_differs_in_its_tenant_alone() {
        let issuer = |tenant: &str| format!("https://login.example/{tenant}/v2.0");
        let one = issuer("9188040d-6c67-4c5b-b112-36a304b66dad");
        assert!(is_alias(&issuer("common"), &issuer("{tenantid}")));
        assert!(is_alias(&issuer("consumers"), &one));
        assert!(!is_alias(&one, &issuer("{tenantid}")));
        assert!(!is_alias(&issuer("common"), &issuer("other")));
        assert!(!is_alias(&issuer("common"), &one.replace("login", "other")));
    }
}
