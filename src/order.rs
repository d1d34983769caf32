//! Sorting that is compiled once. Each use of the standard sort adds five kilobytes to the daemon.

use std::cmp::Ordering;

/// A stable sort.
pub trait Order<T> {
    /// Sorts by a key, which is worked out once for each item.
    fn order_by<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
}

impl<T> Order<T> for [T] {
    fn order_by<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        let keys: Vec<_> = self.iter().map(key).collect();
        let mut places = places(keys.len(), &|a, b| keys[a].cmp(&keys[b]));
        // Each swap brings one item to its place.
        for index in 0..places.len() {
            while let place = places[index]
                && place != index
            {
                self.swap(index, place);
                places.swap(index, place);
            }
        }
    }
}

/// Where each of `count` items belongs.
#[inline(never)]
fn places(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let (mut sorted, mut places): (Vec<_>, _) = ((0..count).collect(), vec![0; count]);
    sorted.sort_by(|&a, &b| compare(a, b));
    sorted.into_iter().enumerate().for_each(|(place, index)| places[index] = place);
    places
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..50 {
            let mut ours: Vec<_> = (0..length).map(|index| (random.u8(..8), index)).collect();
            let mut standard = ours.clone();
            ours.order_by(|item| item.0);
            standard.sort_by_key(|item| item.0);
            assert_eq!(ours, standard);
        }
    }
}
