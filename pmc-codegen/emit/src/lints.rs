//! The lints that generated code sets off. The user's crate may forbid any other.
//!
//! A group is never allowed: that would clash with a `forbid` of any lint in it.

use crate::text::wrapped;

/// The lints that even a check without a loop or an extra sets off. Names and numbers come from the
/// model, a user calls only some functions, and floats are compared exactly on purpose.
const RUSTC: &str = "\
    unknown_lints dead_code non_snake_case unreachable_pub unused_imports unused_variables";
const CLIPPY: &str = "\
    absolute_paths approx_constant arbitrary_source_item_ordering collapsible_else_if derive_partial_eq_without_eq \
    default_numeric_fallback excessive_precision exhaustive_enums exhaustive_structs \
    float_arithmetic float_cmp implicit_return let_and_return manual_range_contains min_ident_chars \
    missing_const_for_fn missing_docs_in_private_items missing_errors_doc must_use_candidate \
    needless_bitwise_bool nonminimal_bool question_mark_used shadow_reuse similar_names \
    suboptimal_flops too_many_lines unreadable_literal wildcard_imports wrong_self_convention";

/// The further lints of all other code. The runtime is written once for both floats, so some casts
/// change nothing.
const MORE_RUSTC: &str = "\
    elided_lifetimes_in_paths long_running_const_eval missing_copy_implementations non_camel_case_types \
    trivial_numeric_casts unused_braces unused_mut unused_qualifications unused_results \
    variant_size_differences";
const MORE_CLIPPY: &str = "\
    arithmetic_side_effects as_conversions assign_op_pattern cast_lossless \
    cast_possible_truncation cast_possible_wrap cast_precision_loss cast_sign_loss \
    else_if_without_else enum_glob_use if_not_else indexing_slicing inline_always integer_division \
    items_after_statements large_stack_arrays large_stack_frames many_single_char_names \
    match_bool mut_mut needless_for_each needless_range_loop neg_multiply or_fun_call \
    semicolon_if_nothing_returned shadow_unrelated should_implement_trait struct_field_names \
    suspicious_operation_groupings too_long_first_doc_paragraph trailing_empty_array \
    trivially_copy_pass_by_ref unnecessary_cast useless_conversion while_float";

/// The `allow` attribute for a module of generated items. `is_plain` selects the shorter list.
pub fn allowed(is_plain: bool) -> String {
    let names = |always: &'static str, more: &'static str| {
        always.split(' ').chain(more.split(' ').filter(move |_| !is_plain))
    };
    let clippy = names(CLIPPY, MORE_CLIPPY).map(|name| format!("clippy::{name}"));
    let all = names(RUSTC, MORE_RUSTC).map(str::to_owned).chain(clippy);
    format!("#[allow({})]", wrapped(all, "#[allow(".len(), "    "))
}
