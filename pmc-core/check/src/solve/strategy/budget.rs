//! Every limit on the work of the solvers. Work is counted in operations or predicted seconds, never by a clock,
//! so the same input always gets the same method.

use pmc_base::method::Method;
use pmc_base::request::{Options, Polynomials, RewardMethod};
use pmc_base::scalar::Float;
use pmc_runtime::mdp::deadline::HIGHEST_ORDER;

/// The highest order of a step towards a deadline that a user may ask for.
const MAX_ORDER: u8 = 20;

/// How far exact fractions are carried before floats take over.
#[derive(Clone, Copy)]
pub struct Exactness {
    /// The longest fraction.
    pub bits: u64,
    /// The bits of all operations on fractions in one system.
    work: u64,
}

impl Exactness {
    pub const WHILE_CHEAP: Self = Self { bits: 1 << 10, work: 2_000_000 };
    /// For a chain that is cut off, whose results are not exact anyway.
    pub const IN_FLOATS: Self = Self { bits: 1 << 10, work: 100_000 };
    /// For a second try, after floats could not decide a comparison.
    pub const TO_DECIDE: Self = Self { bits: 1 << 18, work: 500_000_000 };
    /// For `--exact`.
    pub const ON_REQUEST: Self = Self { bits: 1 << 22, work: 20_000_000_000 };
}

/// The options and limits that hold anew for each system.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The most operations in the circuit of one system. The other limits on work are multiples of it.
    pub max_operations: u64,
    /// The most states in the product of a model with an automaton or a counter.
    pub max_states: u32,
    /// How much work may go into exact fractions, in bits, before floats take over.
    pub exact_work: u64,
    /// The relative error of a result that cannot be exact.
    pub accuracy: f64,
    /// The highest order of a step towards a deadline.
    pub order: usize,
    pub reward_method: RewardMethod,
    pub polynomials: Polynomials,
    /// For tests: a method to use wherever it applies.
    pub forced_method: Option<Method>,
}

impl Tuning {
    #[cfg(test)]
    pub const FOR_TESTS: Self = Self {
        max_operations: 10_000,
        max_states: 10_000,
        exact_work: 1 << 20,
        accuracy: 1e-10,
        order: 12,
        reward_method: RewardMethod::Sericola,
        polynomials: Polynomials::Never,
        forced_method: None,
    };

    pub fn new(options: &Options, accuracy: f64, exactness: Exactness) -> Self {
        Self {
            max_operations: options.limits.operations,
            max_states: options.limits.states,
            exact_work: exactness.work,
            accuracy,
            order: options.order.map_or(HIGHEST_ORDER, |order| order.get().min(MAX_ORDER).into()),
            reward_method: options.reward_method,
            polynomials: match options.forced_method {
                Some(Method::Polynomial) => Polynomials::Always,
                Some(_) => Polynomials::Never,
                None => options.polynomials,
            },
            forced_method: options.forced_method,
        }
    }

    /// The products of an elimination into the circuit, each of which comes with a sum.
    pub fn max_products(self) -> u64 {
        self.max_operations / 2
    }

    /// Operations on floats at build time take no memory and little time, so many more are allowed.
    pub fn max_float_operations(self) -> u64 {
        self.max_operations.saturating_mul(4_000)
    }

    /// The numbers in the scratch memory of a loop over levels of reward.
    pub fn max_scratch(self) -> u64 {
        self.max_operations.saturating_mul(4)
    }

    /// The work of writing out the steps of a step bound. Constant steps are exact fractions, counted in bits.
    pub fn max_unrolling_work(self, is_constant: bool) -> u64 {
        if is_constant { self.exact_work / 16 } else { 100_000 }
    }

    /// The most edges of a decision process whose acyclic part becomes straight-line code. Arithmetic on
    /// constants is exact, and so much slower.
    pub fn max_induction_edges(self, is_constant: bool) -> u64 {
        if is_constant { self.exact_work / 40 } else { self.max_operations / 4 }
    }

    /// The most edges of a decision process that is solved in fractions.
    pub fn max_exact_policy_edges(self) -> u64 {
        self.exact_work / 400
    }
}

/// What is left for work that only makes the generated code quicker. All properties share it.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Products, for the series of time bounds.
    pub series: u64,
    /// Predicted seconds of one core, for polynomials.
    pub polynomials: f64,
    /// Operations on terms, for the proofs that a few policies suffice.
    pub policies: u64,
}

impl Budget {
    pub const NONE: Self = Self { series: 0, polynomials: 0.0, policies: 0 };

    /// An editor waits for a macro, so that gets less, unless a polynomial is asked for.
    pub fn new(options: &Options) -> Self {
        let is_brief = options.in_macro && options.polynomials != Polynomials::Always;
        Self {
            series: 1 << 32,
            polynomials: if is_brief { 0.5 } else { 25.0 },
            policies: if options.in_macro { 1_000_000 } else { 12_000_000 },
        }
    }
}

/// How much a loop over choices may spend on each strongly connected component.
#[derive(Clone, Copy)]
pub struct LoopBudget {
    /// A policy is evaluated by elimination if that takes at most `PRODUCTS_PER_EDGE` for each edge, but always
    /// up to `min_products` and never past `max_products`. Otherwise the component gets value iteration.
    pub min_products: u64,
    pub max_products: u64,
    /// The sweeps that a component may take, however large it is.
    pub base_sweeps: u32,
}

impl LoopBudget {
    /// Value iteration takes hundreds of sweeps, so elimination is worth this many products for each edge.
    const PRODUCTS_PER_EDGE: u64 = 100;
    /// The rows and edges that the sweeps over a small component may visit, which takes some seconds.
    pub const WORK: u32 = 1 << 30;
    const MANY_SWEEPS: u32 = 20_000;
    /// No component is eliminated.
    pub const ONLY_VALUE_ITERATION: Self =
        Self { min_products: 0, max_products: 0, base_sweeps: Self::MANY_SWEEPS };

    /// Elimination where that is quicker than value iteration. In `f32`, a long elimination rounds too much.
    pub fn usual(float: Float) -> Self {
        let (min_products, max_products) = match float {
            Float::F32 => (25_000, 25_000),
            Float::F64 => (200_000, 5_000_000),
        };
        Self { min_products, max_products, base_sweeps: Self::MANY_SWEEPS }
    }

    /// For a loop that runs at build time, where a failure can be followed by `utmost`.
    pub fn first_try(float: Float) -> Self {
        Self { base_sweeps: 500, ..Self::usual(float) }
    }

    /// Elimination at almost any cost, after value iteration has failed.
    pub fn utmost(tuning: Tuning) -> Self {
        let products = tuning.max_operations.saturating_mul(50);
        Self { min_products: products, max_products: products, base_sweeps: Self::MANY_SWEEPS }
    }

    /// The most products for eliminating a component with so many edges.
    pub fn products(self, edges: u64) -> u64 {
        (Self::PRODUCTS_PER_EDGE * edges).clamp(self.min_products, self.max_products)
    }
}
