//! Random parametric chains and decision processes, as text for pmc and as matrices for the oracle.

use fastrand::Rng;
use num_traits::{One, Zero};

use crate::oracle::{Chain, Exact, exact, fraction};

/// The values of the model's parameters `x`, `y`, `z` and `r`.
pub type Point = [f64; 4];

type Weight = (&'static str, fn(&[Exact; 4]) -> Exact);

const ROWS: &[&[Weight]] = &[
    &[("1", |_| one())],
    &[("0.5", |_| fraction(1, 2)), ("0.5", |_| fraction(1, 2))],
    &[("1/3", |_| fraction(1, 3)), ("0.6", |_| fraction(3, 5)), ("1/15", |_| fraction(1, 15))],
    &[("0.0001", |_| fraction(1, 10_000)), ("0.9999", |_| fraction(9_999, 10_000))],
    &[("x", |[x, ..]| x.clone()), ("1-x", |[x, ..]| one() - x)],
    &[("y", |[_, y, ..]| y.clone()), ("1-y", |[_, y, ..]| one() - y)],
    &[("z", |[.., z, _]| z.clone()), ("1-z", |[.., z, _]| one() - z)],
    &[
        ("x", |[x, ..]| x.clone()),
        ("y", |[_, y, ..]| y.clone()),
        ("1-x-y", |[x, y, ..]| one() - x - y),
    ],
    &[("x*z", |[x, _, z, _]| x * z), ("1-x*z", |[x, _, z, _]| one() - x * z)],
    &[("z/(1+z)", |[.., z, _]| z / (one() + z)), ("1/(1+z)", |[.., z, _]| one() / (one() + z))],
    &[
        ("0.3*z", |[.., z, _]| fraction(3, 10) * z),
        ("0.3*(1-z)", |[.., z, _]| fraction(3, 10) * (one() - z)),
        ("0.7", |_| fraction(7, 10)),
    ],
];

const REWARDS: &[Weight] = &[
    ("0", |_| Exact::zero()),
    ("0", |_| Exact::zero()),
    ("1", |_| one()),
    ("0.1", |_| fraction(1, 10)),
    ("r", |[.., r]| r.clone()),
    ("2*r+z", |[.., z, r]| r + r + z),
];

/// Quotients, powers, jumps, and constants near the ends of an `f32`.
const AWKWARD_ROWS: &[&[Weight]] = &[
    ROWS[4],
    ROWS[7],
    ROWS[8],
    &[("x/(x+z)", |[x, _, z, _]| x / (x + z)), ("1-x/(x+z)", |[x, _, z, _]| z / (x + z))],
    &[("pow(z,8)", |[.., z, _]| z.pow(8)), ("1-pow(z,8)", |[.., z, _]| one() - z.pow(8))],
    &[
        ("pow(1-y,5)", |[_, y, ..]| (one() - y).pow(5)),
        ("1-pow(1-y,5)", |[_, y, ..]| one() - (one() - y).pow(5)),
    ],
    &[
        ("pow(x,6)", |[x, ..]| x.pow(6)),
        ("pow(y,6)", |[_, y, ..]| y.pow(6)),
        ("1-pow(x,6)-pow(y,6)", |[x, y, ..]| one() - x.pow(6) - y.pow(6)),
    ],
    &[
        ("z/3", |[.., z, _]| z / fraction(3, 1)),
        ("2*z/3", |[.., z, _]| z * fraction(2, 3)),
        ("1-z/3-2*z/3", |[.., z, _]| one() - z),
    ],
    &[
        ("floor(49*z/7)/7", |[.., z, _]| (z * fraction(7, 1)).floor() / fraction(7, 1)),
        ("1-floor(49*z/7)/7", |[.., z, _]| one() - (z * fraction(7, 1)).floor() / fraction(7, 1)),
    ],
    &[("1e-30", |_| ten_to(-30)), ("1-1e-30", |_| one() - ten_to(-30))],
    &[
        ("1e-44*z", |[.., z, _]| ten_to(-44) * z),
        ("1-1e-44*z", |[.., z, _]| one() - ten_to(-44) * z),
    ],
];

const AWKWARD_REWARDS: &[Weight] = &[
    REWARDS[0],
    REWARDS[0],
    REWARDS[2],
    REWARDS[4],
    ("1e35", |_| ten_to(35)),
    ("1e-35", |_| ten_to(-35)),
    ("r*z", |[.., z, r]| r * z),
];

fn ten_to(power: i32) -> Exact {
    fraction(10, 1).pow(power)
}

fn one() -> Exact {
    Exact::one()
}

struct State {
    edges: Vec<(usize, Weight)>,
    /// For being there, and for leaving.
    rewards: [Weight; 2],
    /// In a CTMC, what turns the weights into rates.
    pace: Option<i64>,
}

/// A further choice of a state.
struct Rival {
    state: usize,
    edges: Vec<(usize, Weight)>,
    reward: Weight,
}

pub struct Model {
    states: Vec<State>,
    rivals: Vec<Rival>,
}

impl Model {
    pub fn random(rng: &mut Rng) -> Self {
        Self::of(rng, ROWS, REWARDS)
    }

    /// A model whose numbers are hard for floats. A point is valid only if x + z is above 0.
    pub fn awkward(rng: &mut Rng) -> Self {
        Self::of(rng, AWKWARD_ROWS, AWKWARD_REWARDS)
    }

    fn of(rng: &mut Rng, rows: &[&[Weight]], rewards: &[Weight]) -> Self {
        let size = rng.usize(2..=7);
        // Few kinds of row make few parameters, which is where closed forms are used.
        let kinds: Vec<&[Weight]> =
            (0..rng.usize(1..=6)).map(|_| rows[rng.usize(..rows.len())]).collect();
        let state = |own: usize| {
            let edges = match own > 0 && rng.u8(..6) == 0 {
                true => vec![(own, ROWS[0][0])],
                false => {
                    let row = kinds[rng.usize(..kinds.len())];
                    let mut target =
                        || if rng.u8(..3) == 0 { (own + 1) % size } else { rng.usize(..size) };
                    row.iter().map(|&weight| (target(), weight)).collect()
                }
            };
            State {
                edges,
                pace: None,
                rewards: [(); 2].map(|()| rewards[rng.usize(..rewards.len())]),
            }
        };
        Self { states: (0..size).map(state).collect(), rivals: Vec::new() }
    }

    pub fn with_rates(mut self, rng: &mut Rng, fastest: i64) -> Self {
        self.states
            .iter_mut()
            .for_each(|state| state.pace = Some([1, 1, 3, fastest][rng.usize(..4)]));
        self
    }

    /// Some choices are another's with other targets, and many are sure, so that ties and end components are common.
    pub fn with_choices(mut self, rng: &mut Rng) -> Self {
        let size = self.size();
        for _ in 0..rng.usize(2..=4) {
            let like = &self.states[rng.usize(..size)].edges;
            let weights = if rng.u8(..3) == 0 {
                ROWS[0].to_vec()
            } else {
                like.iter().map(|edge| edge.1).collect()
            };
            let edges = weights.into_iter().map(|weight| (rng.usize(..size), weight)).collect();
            self.rivals.push(Rival {
                state: rng.usize(..size),
                edges,
                reward: REWARDS[rng.usize(..REWARDS.len())],
            });
        }
        self
    }

    pub fn has_choices(&self) -> bool {
        !self.rivals.is_empty()
    }

    pub fn size(&self) -> usize {
        self.states.len()
    }

    /// Whether each state is reachable at some point.
    pub fn reachable(&self) -> Vec<bool> {
        let mut found = vec![0];
        for _ in 0..self.size() {
            found.extend(
                found
                    .clone()
                    .iter()
                    .flat_map(|&state: &usize| {
                        let rivals = self.rivals.iter().filter(move |rival| rival.state == state);
                        rivals.flat_map(|rival| &rival.edges).chain(&self.states[state].edges)
                    })
                    .map(|edge| edge.0),
            );
            found.sort_unstable();
            found.dedup();
        }
        (0..self.size()).map(|state| found.contains(&state)).collect()
    }

    /// After the parameters of a `Point` come `b` and `c`, to bound a probability and a reward.
    pub fn text(&self) -> String {
        let kind = if self.has_choices() { "mdp" } else { "dtmc" };
        let mut text = format!("{}\n", if self.states[0].pace.is_some() { "ctmc" } else { kind });
        text.extend(["x", "y", "z", "r", "b", "c"].map(|name| format!("const double {name};\n")));
        text += &format!("module m\n  s : [0..{}];\n", self.size() - 1);
        let (mut rewards, mut on_moves) = (String::new(), String::new());
        for (own, State { edges, rewards: [stay, leave], pace }) in self.states.iter().enumerate() {
            let pace = pace.map_or(String::new(), |pace| format!("{pace}*"));
            let branches: Vec<String> = edges
                .iter()
                .map(|(target, weight)| format!("{pace}({}) : (s'={target})", weight.0))
                .collect();
            let action = if self.has_choices() { "a0" } else { "" };
            text += &format!("  [{action}] s={own} -> {};\n", branches.join(" + "));
            rewards += &format!("  s={own} : {};\n", stay.0);
            on_moves += &format!("  [{action}] s={own} : {};\n", leave.0);
        }
        for (number, Rival { state, edges, reward }) in (1..).zip(&self.rivals) {
            let branches: Vec<String> = edges
                .iter()
                .map(|(target, weight)| format!("({}) : (s'={target})", weight.0))
                .collect();
            text += &format!("  [a{number}] s={state} -> {};\n", branches.join(" + "));
            on_moves += &format!("  [a{number}] true : {};\n", reward.0);
        }
        format!(
            "{text}endmodule\nrewards\n{rewards}{on_moves}endrewards\nrewards\n{rewards}endrewards\n"
        )
    }

    pub fn at(&self, point: &Point) -> Chain {
        self.at_exact(&point.map(exact))
    }

    /// The chain of each memoryless policy.
    pub fn policies_at(&self, point: &[Exact; 4]) -> Vec<Chain> {
        let taken = |set: usize| {
            (1..=self.rivals.len())
                .filter(|number| set >> (number - 1) & 1 == 1)
                .collect::<Vec<_>>()
        };
        let is_policy = |taken: &Vec<usize>| {
            (0..self.size()).all(|state| {
                taken.iter().filter(|&number| self.rivals[number - 1].state == state).count() <= 1
            })
        };
        (0..1 << self.rivals.len())
            .map(taken)
            .filter(is_policy)
            .map(|taken| self.under(&taken, point))
            .collect()
    }

    /// The chain in which the actions with these numbers are taken, and `a0` elsewhere.
    pub fn under(&self, actions: &[usize], point: &[Exact; 4]) -> Chain {
        let mut chain = self.at_exact(point);
        for Rival { state, edges, reward } in
            actions.iter().filter_map(|number| self.rivals.get(number.checked_sub(1)?))
        {
            chain.matrix[*state].fill(Exact::zero());
            edges
                .iter()
                .for_each(|(target, weight)| chain.matrix[*state][*target] += weight.1(point));
            chain.step_rewards[*state] = reward.1(point);
        }
        chain
    }

    pub fn at_exact(&self, point: &[Exact; 4]) -> Chain {
        let row = |state: &State| {
            let mut row = vec![Exact::zero(); self.size()];
            state.edges.iter().for_each(|(target, weight)| {
                row[*target] += weight.1(point) * fraction(state.pace.unwrap_or(1), 1)
            });
            row
        };
        let rewards =
            |kind: usize| self.states.iter().map(|state| state.rewards[kind].1(point)).collect();
        Chain {
            matrix: self.states.iter().map(row).collect(),
            state_rewards: rewards(0),
            step_rewards: rewards(1),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Terrain {
    /// No weight is 0 or nearly so.
    Interior,
    /// Some parameters are 0 or 1.
    Boundary,
    /// Weights cancel, or underflow when they are multiplied.
    Extreme,
}

/// A valid point whose values `round` leaves unchanged.
pub fn point(rng: &mut Rng, terrain: Terrain, round: fn(f64) -> f64) -> Point {
    loop {
        let mut point: Point = [(); 4].map(|()| match (terrain, rng.u8(..4)) {
            (Terrain::Boundary, choice @ 0..2) => f64::from(choice),
            (Terrain::Boundary, _) => f64::from(rng.u8(1..8)) / 8.0,
            (Terrain::Extreme, 0) => 0.5_f64.powi(rng.i32(20..140)),
            (Terrain::Extreme, 1) => 1.0 - 0.5_f64.powi(rng.i32(15..54)),
            _ => 0.05 + 0.4 * rng.f64(),
        });
        if terrain == Terrain::Extreme && rng.bool() {
            point[1] = 1.0 - point[0];
        }
        let point = point.map(round);
        if exact(point[0]) + exact(point[1]) <= one() {
            return point;
        }
    }
}
