//! Reachable markings, stored by place as sets of samples, so that the samples in a box are found
//! 64 at a time.

use rustc_hash::FxHashSet;

use super::region::Side;
use crate::prove::net::Run;
use crate::prove::net::bits::{Bits, members};

pub type SampleId = usize;

/// The tokens of one place in every sample.
#[derive(Clone, Default)]
struct Column {
    most: i64,
    marked: Bits,
    /// The size of `marked`.
    count: usize,
    /// The words of `marked` that are not zero. Usually there are few.
    marked_words: Bits,
    /// For each binary digit, lowest first: the samples where it is set in the tokens past the first.
    surplus_digits: Vec<Bits>,
}

impl Column {
    fn insert(&mut self, sample: SampleId, tokens: i64) {
        self.most = self.most.max(tokens);
        self.marked.insert(sample);
        self.count += 1;
        self.marked_words.insert(sample / 64);
        for digit in members(0, tokens as u64 - 1) {
            self.surplus_digits.resize(self.surplus_digits.len().max(digit + 1), Bits::default());
            self.surplus_digits[digit].insert(sample);
        }
    }

    /// For a sample in which the place is marked.
    fn tokens(&self, sample: SampleId) -> i64 {
        let digit = |samples: &Bits| i64::from(samples.contains(sample));
        1 + self
            .surplus_digits
            .iter()
            .rev()
            .fold(0, |surplus, samples| surplus << 1 | digit(samples))
    }

    /// The samples of a word with at least `tokens`, which is positive.
    #[inline]
    fn at_least(&self, tokens: i64, word: usize) -> u64 {
        if tokens == 1 {
            return self.marked.word(word);
        } else if tokens > self.most {
            return 0;
        }
        // From the lowest digit up: a higher digit that differs overrules the lower ones.
        let compare = |enough: u64, (digit, samples): (usize, &Bits)| {
            let set = samples.word(word);
            if (tokens - 1) >> digit & 1 == 1 { enough & set } else { enough | set }
        };
        self.surplus_digits.iter().enumerate().fold(u64::MAX, compare)
    }
}

struct Sample {
    marked_places: Bits,
    /// An earlier sample, and the run from there.
    parent: SampleId,
    run: Run,
}

pub struct Samples {
    columns: Vec<Column>,
    /// The first is the initial marking.
    samples: Vec<Sample>,
    hashes: FxHashSet<u64>,
}

impl Samples {
    pub fn new(initial: &[i64]) -> Self {
        let columns = vec![Column::default(); initial.len()];
        let mut samples = Self { columns, samples: Vec::new(), hashes: FxHashSet::default() };
        samples.add(initial, 0, Run::new());
        samples
    }

    pub fn len(&self) -> usize {
        self.samples.len()
    }

    pub fn words(&self) -> usize {
        self.len().div_ceil(64)
    }

    pub fn most(&self, place: usize) -> i64 {
        self.columns[place].most
    }

    /// Roughly, the share of the samples that are on the inner side.
    pub fn share(&self, side: Side) -> f64 {
        let Column { most, count, .. } = self.columns[side.place()];
        let at_least = |tokens: i64| {
            count as f64 / self.len() as f64 * (most - tokens + 1).max(0) as f64
                / most.max(1) as f64
        };
        if side.is_lower() { at_least(side.level) } else { 1.0 - at_least(1 - side.level) }
    }

    /// Whether a walk's marking, known by its hash, is seen for the first time.
    pub fn is_new(&mut self, hash: u64) -> bool {
        self.hashes.insert(hash)
    }

    pub fn add(&mut self, marking: &[i64], parent: SampleId, run: Run) -> SampleId {
        let word = |chunk: &[i64]| {
            chunk.iter().rev().fold(0, |bits, &tokens| bits << 1 | u64::from(tokens > 0))
        };
        let (sample, marked_places) = (self.len(), Bits(marking.chunks(64).map(word).collect()));
        marked_places
            .members()
            .for_each(|place| self.columns[place].insert(sample, marking[place]));
        self.samples.push(Sample { marked_places, parent, run });
        sample
    }

    pub fn marking(&self, sample: SampleId) -> Vec<i64> {
        let mut marking = vec![0; self.columns.len()];
        for place in self.samples[sample].marked_places.members() {
            marking[place] = self.columns[place].tokens(sample);
        }
        marking
    }

    pub fn run_to(&self, sample: SampleId) -> Run {
        let ancestors = std::iter::successors(Some(sample), |&sample| {
            (sample > 0).then(|| self.samples[sample].parent)
        });
        let mut run: Run =
            ancestors.flat_map(|sample| self.samples[sample].run.iter().rev().copied()).collect();
        run.reverse();
        run
    }

    /// The samples in which `place` is marked, as words and their positions.
    pub fn marked(&self, place: usize) -> impl Iterator<Item = (usize, u64)> {
        let column = &self.columns[place];
        column.marked_words.members().map(|word| (word, column.marked.word(word)))
    }

    /// The first sample that is on the inner side of all `sides`.
    pub fn inside(&self, sides: &[Side]) -> Option<SampleId> {
        self.inside_since(sides, 0)
    }

    /// The same, for a box that is known to have no sample before `first`.
    pub fn inside_since(&self, sides: &[Side], first: SampleId) -> Option<SampleId> {
        let column = |side: &Side| &self.columns[side.place()];
        let lower_sides = || sides.iter().filter(|side| side.is_lower());
        if lower_sides().any(|side| side.level > column(side).most) {
            return None;
        }
        let (first_word, words) = (first / 64, self.words());
        for block in first_word / 64..words.div_ceil(64) {
            let wanted = u64::MAX << first_word.saturating_sub(block * 64)
                & u64::MAX >> ((block + 1) * 64).saturating_sub(words);
            let promising = lower_sides()
                .fold(wanted, |common, side| common & column(side).marked_words.word(block));
            for word in members(block, promising) {
                let common = sides.iter().try_fold(u64::MAX, |common, side| {
                    let inner = match side.is_lower() {
                        true => column(side).at_least(side.level, word),
                        false => !column(side).at_least(1 - side.level, word),
                    };
                    Some(common & inner).filter(|&common| common != 0)
                });
                if let Some(common) = common {
                    return members(word, common).next().filter(|&sample| sample < self.len());
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn a_box_yields_the_first_sample_that_a_scan_finds(seed: u64, count in 1..9_000usize) {
            let rng = &mut Rng::with_seed(seed);
            let tokens = |rng: &mut Rng, place: u32| if rng.u32(..1 << place) == 0 { rng.i64(0..12) } else { 0 };
            let markings: Vec<Vec<_>> = (0..count).map(|_| (0..12).map(|place| tokens(rng, place)).collect()).collect();
            let mut samples = Samples::new(&markings[0]);
            markings[1..].iter().for_each(|marking| _ = samples.add(marking, 0, Run::new()));
            prop_assert_eq!(&samples.marking(count / 2), &markings[count / 2]);
            for _ in 0..30 {
                let side = |rng: &mut Rng| match rng.bool() {
                    true => Side::lower(rng.usize(..12), rng.i64(1..14)),
                    false => Side::upper(rng.usize(..3), rng.i64(0..14)),
                };
                let sides: Vec<_> = (0..rng.usize(..4)).map(|_| side(rng)).collect();
                let meets = |marking: &[i64], side: &Side| marking[side.place()] * if side.is_lower() { 1 } else { -1 } >= side.level;
                let first = markings.iter().position(|marking| sides.iter().all(|side| meets(marking, side)));
                prop_assert_eq!(samples.inside(&sides), first);
                prop_assert_eq!(samples.inside_since(&sides, rng.usize(..=first.unwrap_or(count))), first);
            }
        }
    }
}
