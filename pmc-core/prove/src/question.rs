//! What a box is divided by where cutting it would not help: a test that stays open however small it gets.

use pmc_runtime::number::interval::Interval;

/// The share of a weight in a pair is known to one part in so many.
const PARTS: u8 = 64;

/// It names the steps that compute its subjects.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Question {
    /// Whether a number that is not negative is above 0.
    IsPositive(u32),
    /// Whether an inner formula is true.
    Holds(u32),
    /// Whether the first of a pair has more than so many parts of their sum.
    HasMore(Pair, u8),
}

pub type Answers = [(Question, bool)];

/// Two weights that are above 0, and may both be as small as any. `x / (x + y)` then takes every
/// value in each box, so its range is divided instead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub steps: [u32; 2],
    /// Encloses their sum.
    pub sum: Interval,
}

/// What the answers say of a pair: the least and the most parts that the first has.
#[derive(Clone, Copy)]
pub struct Ratio(pub Pair, [u8; 2]);

impl Question {
    /// None for a pair, whose weights have been asked about before.
    pub fn step(self) -> Option<u32> {
        if let Self::IsPositive(step) | Self::Holds(step) = self { Some(step) } else { None }
    }

    pub fn answer(self, answers: &Answers) -> Option<bool> {
        answers.iter().find(|known| known.0 == self).map(|known| known.1)
    }
}

impl Ratio {
    pub fn any(pair: Pair) -> Self {
        Self(pair, [0, PARTS])
    }

    /// Each answer about a pair is within the one before.
    pub fn of(answers: &Answers) -> Option<Self> {
        answers.iter().fold(None, |known, &(question, has_more)| {
            let Question::HasMore(pair, parts) = question else { return known };
            let Self(_, [low, high]) = known.unwrap_or(Self::any(pair));
            Some(Self(pair, if has_more { [parts, high] } else { [low, parts] }))
        })
    }

    /// The share that a step has of the sum, if it is one of the pair.
    pub fn share(self, step: u32) -> Option<Interval> {
        let Self(Pair { steps, .. }, [low, high]) = self;
        let parts = [[low, high], [PARTS - high, PARTS - low]]
            [steps.iter().position(|&own| own == step)?];
        let [low, high] = parts.map(|parts| f64::from(parts) / f64::from(PARTS));
        Some(Interval { low, high })
    }

    pub fn next_question(self) -> Option<Question> {
        let Self(pair, [low, high]) = self;
        (high - low > 1).then_some(Question::HasMore(pair, (low + high) / 2))
    }
}
