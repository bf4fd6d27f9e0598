//! Forms of `collect`, `extend`, `map` and `sort_by` that are cheap to compile.
//!
//! Users compile the engine unoptimised, and there most of the time goes into generic instances. Each closure
//! that reaches `collect` brings about twenty of them, and each that reaches a sort its own copy of the
//! algorithm. These bring one or two. A loop that must vectorise, or reuse its input's memory, keeps std's.

use std::cmp::Ordering;

pub trait IntoVec: Iterator + Sized {
    fn collect_vec(self) -> Vec<Self::Item> {
        let mut all = Vec::new();
        all.push_all(self);
        all
    }

    /// `map` and `collect`.
    fn map_vec<T>(self, mut change: impl FnMut(Self::Item) -> T) -> Vec<T> {
        let mut all = Vec::with_capacity(self.size_hint().0);
        for item in self {
            all.push(change(item));
        }
        all
    }

    /// The same up to the first error.
    fn try_map_vec<T, E>(
        self,
        mut change: impl FnMut(Self::Item) -> Result<T, E>,
    ) -> Result<Vec<T>, E> {
        let mut all = Vec::new();
        for item in self {
            all.push(change(item)?);
        }
        Ok(all)
    }

    /// The same up to the first None.
    fn opt_map_vec<T>(self, mut change: impl FnMut(Self::Item) -> Option<T>) -> Option<Vec<T>> {
        let mut all = Vec::new();
        for item in self {
            all.push(change(item)?);
        }
        Some(all)
    }

    /// `filter` and `collect`.
    fn filter_vec(self, mut keeps: impl FnMut(&Self::Item) -> bool) -> Vec<Self::Item> {
        let mut kept = Vec::new();
        for item in self {
            if keeps(&item) {
                kept.push(item);
            }
        }
        kept
    }

    /// `filter_map` and `collect`.
    fn filter_map_vec<T>(self, mut change: impl FnMut(Self::Item) -> Option<T>) -> Vec<T> {
        let mut kept = Vec::new();
        for item in self {
            if let Some(changed) = change(item) {
                kept.push(changed);
            }
        }
        kept
    }
}

impl<I: Iterator> IntoVec for I {}

pub trait PushAll<T> {
    /// `extend`.
    fn push_all(&mut self, items: impl IntoIterator<Item = T>);
}

impl<T> PushAll<T> for Vec<T> {
    fn push_all(&mut self, items: impl IntoIterator<Item = T>) {
        for item in items {
            self.push(item);
        }
    }
}

pub trait MapEach<T, const N: usize> {
    /// `map`, for a short array.
    fn map_each<U>(self, change: impl FnMut(T) -> U) -> [U; N];
}

macro_rules! map_each {
    ($($length:literal: $($item:ident)*),*) => {$(
        impl<T> MapEach<T, $length> for [T; $length] {
            fn map_each<U>(self, mut change: impl FnMut(T) -> U) -> [U; $length] {
                let [$($item),*] = self;
                [$(change($item)),*]
            }
        }
    )*};
}

map_each!(2: a b, 3: a b c, 4: a b c d, 5: a b c d e, 6: a b c d e f);

/// Stable sorts.
pub trait OrderBy<T> {
    fn order(&mut self)
    where
        T: Ord;

    fn order_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering);

    /// Each key is made once.
    fn order_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
}

impl<T> OrderBy<T> for [T] {
    fn order(&mut self)
    where
        T: Ord,
    {
        rearrange(self, places_by(self));
    }

    fn order_by(&mut self, mut compare: impl FnMut(&T, &T) -> Ordering) {
        let places = sorted_places(self.len(), &mut |a, b| compare(&self[a], &self[b]));
        rearrange(self, places);
    }

    fn order_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        rearrange(self, places_by(&self.iter().map_vec(key)));
    }
}

fn places_by<K: Ord>(keys: &[K]) -> Vec<usize> {
    sorted_places(keys.len(), &mut |a, b| keys[a].cmp(&keys[b]))
}

/// The one instance of the algorithm.
fn sorted_places(count: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Vec<usize> {
    let mut places: Vec<usize> = (0..count).collect();
    places.sort_by(|&a, &b| compare(a, b));
    places
}

/// Brings the item that is at `sources[place]` to each `place`, along the cycles of the permutation.
fn rearrange<T>(items: &mut [T], mut sources: Vec<usize>) {
    for first in 0..items.len() {
        let mut place = first;
        while sources[place] != first {
            let source = std::mem::replace(&mut sources[place], place);
            items.swap(place, source);
            place = source;
        }
        sources[place] = place;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(pmc_seeded::seeded(300))]

        #[test]
        fn the_order_is_that_of_a_stable_sort(items in vec((0..8_u8, any::<u16>()), 0..200)) {
            let [mut expected, mut by_key, mut by_comparison] = [(); 3].map(|()| items.clone());
            expected.sort_by_key(|item| item.0);
            by_key.order_by_key(|item| item.0);
            by_comparison.order_by(|a, b| a.0.cmp(&b.0));
            prop_assert_eq!([&by_key, &by_comparison], [&expected; 2]);
        }
    }

    #[test]
    fn a_failure_stops_the_iterator() {
        let mut rest = 0..9;
        assert_eq!(rest.by_ref().opt_map_vec(|n| (n != 2).then_some(n)), None);
        assert_eq!(rest.by_ref().try_map_vec(|n| if n == 5 { Err(n) } else { Ok(n) }), Err(5));
        assert_eq!(rest.opt_map_vec(Some), Some(vec![6, 7, 8]));
    }
}
