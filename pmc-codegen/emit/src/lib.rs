//! Writes a plan as the items of a Rust module.
//!
//! Start at [`module`]. `lower` turns nodes of the circuit into statements, and `embed` copies the
//! parts of the runtime that they call. Most other files add methods to `Emitter` that wrap
//! statements in one family of generated items, such as `check` in `verdicts.rs`.

// What every part uses.
mod refusal;
pub mod text;

// A circuit to statements, and the runtime that they call.
mod embed;
mod lower;

// Statements to items.
mod batch;
mod bounds;
#[cfg(feature = "c")]
mod c;
mod comparisons;
mod corners;
mod cost;
mod docs;
mod evaluate;
mod events;
mod expression;
mod gradient;
mod headroom;
mod helpers;
mod interface;
#[cfg(feature = "file")]
mod layout;
mod lints;
mod monitor;
mod names;
mod params;
mod policy;
mod property;
mod routine;
mod settings;
mod states;
mod validate;
mod verdicts;

pub use expression::{Expression, expression};
pub use names::Names;
use pmc_circuit::{Cost, Gradient, Handle, Node};
use pmc_plan::{Answer, Plan};
use pmc_runtime::monitor::saved;
use proc_macro2::TokenStream;
use quote::quote;
pub use refusal::Refusal;
pub use settings::with_settings;
pub use validate::{size_warnings, validate};
#[cfg(feature = "c")]
pub use {docs::code_span, names::is_identifier};

use crate::lower::{Care, Exponents, Kernels, Lowering, Numbers, Term, real};
use crate::text::parse;

/// Code that is generated only on request. `pmc_codegen::Extra` describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extra {
    Gradient,
    Bounds,
    Batch,
    Monitor,
    States,
    Scratch,
    Headroom,
}

/// A generated module, and a summary of it.
#[derive(Debug)]
pub struct Code {
    /// The name of the model's file.
    pub model: String,
    /// The names of the parameters, as the model spells them.
    pub params: Vec<String>,
    pub properties: Vec<Usage>,
    /// The comment at the top of the file, which is left for the caller to set.
    pub header: String,
    #[cfg_attr(
        not(feature = "file"),
        expect(dead_code, reason = "only a file has lints of its own")
    )]
    has_extras: bool,
    sizes: Sizes,
    items: TokenStream,
    float: pmc_base::scalar::Float,
}

/// The bytes that a program in C must set aside.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "c"), expect(dead_code, reason = "only a crate has a header"))]
struct Sizes {
    monitor: usize,
    saved: usize,
    policy: usize,
}

/// How to call a property, and what that costs.
#[derive(Clone, Debug)]
pub struct Usage {
    pub name: String,
    pub module: String,
    pub text: String,
    pub cost: Cost,
}

/// The plan, the options and the shared state from which every item of a module is written.
struct Emitter<'a> {
    plan: &'a Plan,
    extras: &'a [Extra],
    names: Names,
    kernels: Kernels,
    helpers: helpers::Helpers,
    /// The name of the float type.
    real: syn::Ident,
    /// Whether the module is one case of a family of settings. The monitor then belongs to the
    /// enclosing module.
    is_case: bool,
}

/// The nodes that a property's functions add to the circuit.
struct Derived {
    gradient: Option<Gradient>,
    /// The value, or NaN where plain floats lack the range for it.
    in_batch: Option<Node>,
    comparisons: Vec<comparisons::Comparison>,
    monotone: bounds::Monotone,
    /// A truth under which plain floats give the exact verdict.
    filter: Option<Node>,
}

/// Whether any of these extras needs enclosures over a box.
fn has_bounds(extras: &[Extra]) -> bool {
    extras.iter().any(|extra| matches!(extra, Extra::Bounds | Extra::Monitor | Extra::Headroom))
}

/// Generates the module of a plan. `model` is the name of the model's file. The plan is mutable
/// because extras such as gradients add nodes to its circuit.
pub fn module(plan: &mut Plan, model: &str, extras: &[Extra]) -> Code {
    Code { model: model.to_owned(), ..of_plan(plan, extras, false) }
}

/// Generates the module of a plan, and leaves [`Code::model`] empty.
fn of_plan(plan: &mut Plan, extras: &[Extra], is_case: bool) -> Code {
    let derive = |answer: &Answer| {
        let value_for = |extra: Extra| answer.initial.value.filter(|_| extras.contains(&extra));
        let gradient = value_for(Extra::Gradient).map(|value| plan.circuit.gradient(value));
        let in_batch = value_for(Extra::Batch)
            .map(|value| batch::unless_out_of_range(&mut plan.circuit, value));
        let comparisons = (answer.enclosed.truth)
            .filter(|_| has_bounds(extras))
            .map(|truth| comparisons::comparisons(&mut plan.circuit, truth));
        let is_open = |&truth: &Node| !answer.is_approximate && !plan.circuit.is_constant(truth);
        let filter = answer.enclosed.truth.filter(is_open).and_then(|truth| {
            let circuit = &mut plan.circuit;
            let is_exact = circuit.filter(&[truth])?;
            let has_verdict = circuit.typed(answer.has_verdict);
            Some(circuit.and(circuit.typed(is_exact), has_verdict).node())
        });
        Derived {
            gradient,
            in_batch,
            comparisons: comparisons.unwrap_or_default(),
            filter,
            monotone: Default::default(),
        }
    };
    let mut derived: Vec<Derived> = plan.properties.iter().map(derive).collect();
    for (place, nodes) in derived.iter_mut().enumerate().filter(|_| has_bounds(extras)) {
        let differences = nodes.comparisons.iter().map(|comparison| comparison.difference);
        let numbers = differences.chain(plan.properties[place].enclosed.value);
        nodes.monotone =
            numbers.filter_map(|number| Some((number, plan.monotonicity(number)?))).collect();
    }
    let emitter = Emitter { is_case, ..Emitter::new(plan, extras) };
    let properties =
        derived.iter().enumerate().map(|(index, derived)| emitter.property(index, derived));
    let (properties, shared): (Vec<_>, Vec<_>) = properties.unzip();
    let params = emitter.params();
    let evaluate = emitter.evaluate(&shared);
    let states = emitter.state_items();
    let actions = emitter.action_items();
    let boxes = has_bounds(extras).then(|| emitter.box_items());
    let monitor = (extras.contains(&Extra::Monitor) && !is_case).then(|| emitter.monitor());
    let helpers = emitter.helpers.items();
    let tables = emitter.tables();
    let items = quote! {
        pub use runtime::verdict::Verdict;
        #params
        #(#properties)*
        #evaluate
        #states
        #actions
        #boxes
        #monitor
        #helpers
        #tables
    };
    let usage = |(index, answer): (usize, &Answer)| Usage {
        name: emitter.names.properties[index].clone(),
        module: emitter.names.modules[index].to_string(),
        text: answer.text.clone(),
        cost: plan.circuit.cost_of(&answer.enclosed.nodes()[..1]),
    };
    let properties: Vec<_> = plan.properties.iter().enumerate().map(usage).collect();
    Code {
        model: String::new(),
        params: plan.params.clone(),
        properties,
        header: String::new(),
        has_extras: !extras.is_empty(),
        sizes: emitter.sizes(),
        items,
        float: plan.circuit.float,
    }
}

impl<'a> Emitter<'a> {
    fn new(plan: &'a Plan, extras: &'a [Extra]) -> Self {
        Self {
            plan,
            extras,
            names: Names::new(plan),
            kernels: Kernels::default(),
            helpers: helpers::Helpers::default(),
            real: real(plan.circuit.float),
            is_case: false,
        }
    }

    fn lowering<'b>(&'b self, numbers: Numbers<'b>, known: &'b [(Node, Term)]) -> Lowering<'b> {
        Lowering {
            circuit: &self.plan.circuit,
            fields: &self.names.fields,
            kernels: &self.kernels,
            numbers,
            exponents: Exponents::WhenNeeded,
            care: match numbers {
                Numbers::Plain | Numbers::Lanes => Care::Roots,
                _ => Care::None,
            },
            known,
        }
    }

    /// A lowering without a second evaluation of its roots, for code that tests its floats itself.
    fn untested<'b>(&'b self, numbers: Numbers<'b>) -> Lowering<'b> {
        let lowering = self.lowering(numbers, &[]);
        Lowering { exponents: Exponents::Never, care: lowering.care.min(Care::Weights), ..lowering }
    }

    fn plain(&self) -> Lowering<'_> {
        self.lowering(Numbers::Plain, &[])
    }

    /// The parameters of `p` as values of the type `N`.
    fn exact_params(&self) -> Vec<TokenStream> {
        self.names.fields.iter().map(|field| quote!(N::exact(p.#field))).collect()
    }

    fn sizes(&self) -> Sizes {
        let cells: usize = self.plan.distributions.iter().map(|choice| self.cells(choice)).sum();
        let states = self.plan.states.as_ref().map_or(0, |list| list.values.len());
        let log2_action_bytes = [u8::MAX.into(), u16::MAX.into()]
            .partition_point(|&most: &usize| most < self.plan.actions.names.len());
        Sizes {
            monitor: 16 * cells + 8 * self.plan.params.len() + 8,
            saved: saved::length(cells),
            policy: (states << log2_action_bytes) + 8,
        }
    }

    /// The modules `tables` and `weights`. Call this last: they hold only the kernels and the
    /// delicate weights that have been lowered so far.
    fn tables(&self) -> TokenStream {
        let items = self.kernels.items(self.plan.circuit.float, &self.plan.state_names);
        let tables = (!items.is_empty()).then(|| quote!(mod tables { use super::runtime; #items }));
        let weights = self.plain().weights_module(&self.plan.params);
        quote!(#tables #weights)
    }
}

impl Code {
    /// The text of the file.
    #[cfg(feature = "file")]
    pub fn pretty(&self) -> Result<String, Refusal> {
        let runtime = embed::runtime(&self.items, self.float)?;
        let items = layout::formatted(&self.items)?;
        let is_plain =
            !self.has_extras && !items.contains("scratch") && !runtime.contains("mod numeric");
        Ok(format!(
            "{}\n#[allow(unused_imports, unreachable_pub)]\npub use self::pmc_generated::*;\n\n\
             {}\nmod pmc_generated {{\n{}\n{}}}\n",
            self.header,
            lints::allowed(is_plain),
            text::indented(&items),
            text::indented(&runtime),
        ))
    }

    /// The contents of the module, for a macro, which has no use for formatting.
    pub fn tokens(&self) -> Result<TokenStream, Refusal> {
        with_runtime(&self.items, self.float)
    }
}

/// The attributes for a module of generated items, whatever they are.
pub fn allow_lints() -> TokenStream {
    parse(&lints::allowed(false))
}

fn with_runtime(
    items: &TokenStream,
    float: pmc_base::scalar::Float,
) -> Result<TokenStream, Refusal> {
    let runtime = parse(&embed::runtime(items, float)?);
    Ok(quote!(#items #runtime))
}
