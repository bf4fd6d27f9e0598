//! The integer and Boolean constants that take several values: settings, and axes of a sweep.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;

use super::overrides::Overrides;
use super::scope::Scope;
use crate::prism::syntax::ast::{self, ExprKind, Type};
use crate::{Arithmetic, Expr, Kind, Setting, Time};

/// Evaluates the ranges of the constants that take several values. All constants must already be
/// declared in `scope`, since the ends of a range may name some.
pub fn settings<'a>(
    scope: &mut Scope<'a>,
    overrides: &'a Overrides,
    type_of: impl Fn(&str) -> Option<Type>,
) -> Result<Vec<Setting>> {
    let settings = overrides.settings.iter().map(|range| {
        let axis = overrides.varied.iter().position(|name| *name == range.name.text);
        Ok(Setting { axis, ..setting(scope, range, type_of(&range.name.text))? })
    });
    settings.collect()
}

fn setting<'a>(scope: &mut Scope<'a>, range: &'a ast::Range, ty: Option<Type>) -> Result<Setting> {
    let ast::Range { name, low, high, step } = range;
    let is_bool = ty == Some(Type::Bool);
    if ty == Some(Type::Double) {
        return Err(Diagnostic::new(
            name.span,
            format!("`{}` is a double, so it is no setting", name.text),
        )
        .help(help!["leave it open with ", Flag::Param.name(name.text.clone())]));
    } else if !is_bool && low.span == name.span {
        return Err(Diagnostic::new(
            name.span,
            format!("`{}` is an integer, so it needs a range", name.text),
        )
        .help(format!("give its least and its greatest value, as in `{}=1..5`", name.text)));
    }
    let mut whole = |end: &'a ast::Expr| {
        if is_bool {
            scope.fixed(end, Type::Bool, "this end")?.truth(&[]).map(i64::from)
        } else {
            scope.fixed(end, Type::Int, "this end")?.int(&[])
        }
    };
    let first = whole(low)?;
    let last = whole(high)?;
    let step = step.as_ref().map_or(Ok(1), whole)?;
    let refuse = |problem: &str, help: &str| {
        Err(Diagnostic::new(
            low.span.to(high.span),
            format!("the range of `{}` {problem}", name.text),
        )
        .help(help))
    };
    if [first, last, step].iter().any(|&number| i32::try_from(number).is_err()) {
        return refuse("does not fit 32 bits", "narrow it");
    } else if first > last || step < 1 {
        return refuse("is empty", "put the lower end first, and step by at least 1");
    }
    let count = ((last - first) / step) as usize + 1;
    Ok(Setting {
        name: name.text.clone(),
        span: name.span,
        is_bool,
        first,
        step,
        count,
        axis: None,
        is_loop: false,
    })
}

impl Scope<'_> {
    /// The expression for a step bound that stays open until run time, moved by `shift`. `None` if
    /// `bound` is not just the name of such a bound, if the shift could make it negative, or if
    /// time is continuous.
    pub(super) fn open_bound(&self, bound: &ast::Expr, shift: i64) -> Option<Expr> {
        let ExprKind::Name(name) = &bound.kind else { return None };
        let &(index, least) = self.open_steps.get(name.as_str())?;
        let number = |kind| Expr::new(kind, Type::Double, bound.span);
        let param = number(Kind::Param(index));
        let by = Expr::new(Kind::Int(shift), Type::Int, bound.span);
        (least + shift >= 0 && self.model_type.time() == Time::Discrete)
            .then(|| number(Kind::Arithmetic(Arithmetic::Add, param, by)))
    }
}
