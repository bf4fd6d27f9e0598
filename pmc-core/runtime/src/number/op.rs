//! The operations of a plan, as data.

use super::elementary::{EXP, FLOOR, LN};
use super::numeric::Numeric;

/// An operation on one number. `Not` takes a truth value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    Floor,
    Ln,
    Exp,
}

/// An operation on two numbers. Truth values are 0 or 1, and `Numeric` explains masses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    And,
    Or,
    MassAdd,
    MassMul,
    MassDiv,
    MassShare,
}

impl Unary {
    /// Every operation in the order of the discriminants, by which `table` decodes them.
    pub const ALL: [Self; 4] = [Self::Not, Self::Floor, Self::Ln, Self::Exp];

    #[inline]
    pub fn apply<N: Numeric>(self, x: N) -> N {
        match self {
            Self::Not => x.not(),
            Self::Floor => x.apply(FLOOR),
            Self::Ln => x.apply(LN),
            Self::Exp => x.apply(EXP),
        }
    }
}

impl Binary {
    /// Every operation in the order of the discriminants, by which `table` decodes them.
    pub const ALL: [Self; 15] = {
        use Binary::*;
        [
            Add,
            Sub,
            Mul,
            Div,
            Min,
            Max,
            Less,
            LessOrEqual,
            Equal,
            And,
            Or,
            MassAdd,
            MassMul,
            MassDiv,
            MassShare,
        ]
    };

    #[inline]
    pub fn apply<N: Numeric>(self, a: N, b: N) -> N {
        match self {
            Self::Add => a.add(b),
            Self::Sub => a.sub(b),
            Self::Mul => a.mul(b),
            Self::Div => a.div(b),
            Self::Min | Self::And => a.least(b),
            Self::Max | Self::Or => a.greatest(b),
            Self::Less => a.less(b),
            Self::LessOrEqual => a.less_or_equal(b),
            Self::Equal => a.equal(b),
            Self::MassAdd => a.mass_add(b),
            Self::MassMul => a.mass_mul(b),
            Self::MassDiv => a.mass_div(b),
            Self::MassShare => a.mass_share(b),
        }
    }
}
