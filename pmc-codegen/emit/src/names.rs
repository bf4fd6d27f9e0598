//! Legal and unique Rust names for what the user has named.

use pmc_plan::Plan;
use quote::format_ident;
use rustc_hash::FxHashSet;
use syn::Ident;

/// The keywords of every edition, reserved ones too.
const KEYWORDS: &str = "_ Self abstract as async await become box break const continue crate do dyn \
    else enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return self static struct super trait true try type typeof unsafe unsized use virtual \
    where while yield";

/// What a property's module would hide or clash with. Names for later extras are listed already, so
/// that asking for one, or upgrading, never renames a module.
const TAKEN: &str = "Params ParamError Verdict Results Requirement State StateError Action Monitor Event \
    Given MonitorError Evidence EvaluateScratch Result Option Default N Step runtime tables core \
    delicate_weights pmc_generated bool str usize u8 u16 u32 u64 i32 i64 f32 f64";

#[derive(Debug)]
pub struct Names {
    /// The fields of `Params`.
    pub fields: Vec<Ident>,
    /// The name of each property, or `p1`, `p2`, ... by its position.
    pub properties: Vec<String>,
    /// The module of each property.
    pub modules: Vec<Ident>,
}

impl Names {
    pub fn new(plan: &Plan) -> Self {
        let given: FxHashSet<&String> =
            plan.properties.iter().flat_map(|answer| &answer.name).collect();
        let name = |answer: &pmc_plan::Answer| {
            let by_position = || free(format!("p{}", answer.position), |name| given.contains(name));
            answer.name.clone().unwrap_or_else(by_position)
        };
        let properties: Vec<String> = plan.properties.iter().map(name).collect();
        Self { fields: unique(&plan.params, ""), modules: unique(&properties, TAKEN), properties }
    }
}

pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !KEYWORDS.split(' ').any(|keyword| keyword == name)
}

/// Distinct identifiers for `names`, none of them in the space-separated list `reserved`. A legal
/// name stays as it is. In any other, `_` replaces what is illegal, and is appended until the name
/// is free.
pub fn unique(names: &[String], reserved: &str) -> Vec<Ident> {
    let mut taken: FxHashSet<String> = reserved.split(' ').map(str::to_owned).collect();
    let kept: Vec<bool> =
        names.iter().map(|name| is_identifier(name) && taken.insert(name.clone())).collect();
    let ident = |(name, is_kept): (&String, bool)| {
        if is_kept {
            return format_ident!("{name}");
        }
        let words: Vec<&str> = name
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty())
            .collect();
        let stem = words.join("_");
        let stem = if stem.starts_with(|c: char| !c.is_ascii_digit()) {
            stem
        } else {
            format!("p_{stem}")
        };
        let name = free(stem, |name| !is_identifier(name) || taken.contains(name));
        taken.insert(name.clone());
        format_ident!("{name}")
    };
    names.iter().zip(kept).map(ident).collect()
}

/// Appends underscores to a name until it is not taken.
fn free(mut name: String, is_taken: impl Fn(&String) -> bool) -> String {
    while is_taken(&name) {
        name.push('_');
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn legal_names_stay_and_others_make_way() {
        let names = [
            "type", "type_", "self", "pK", "pk", "no loss!", "no_loss", "3 nines", "ü", "_",
            "Params",
        ];
        let idents = unique(&names.map(str::to_owned), TAKEN);
        let expected = [
            "type__",
            "type_",
            "self_",
            "pK",
            "pk",
            "no_loss_",
            "no_loss",
            "p_3_nines",
            "p_",
            "__",
            "Params_",
        ];
        assert_eq!(idents, expected);
    }
}
