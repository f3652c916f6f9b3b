//! Bounds on variables, and what supposing an inequality adds to them. Coefficients fit in 32 bits,
//! and constants and bounds in 64, so no sum here overflows 128 bits.

/// A variable, and whether its lower bound is meant rather than its upper.
pub type End = (usize, bool);

#[derive(Clone, Copy)]
pub struct Range {
    pub low: i128,
    pub high: Option<i128>,
}

pub fn product(coefficient: i64, value: i64) -> i128 {
    i128::from(coefficient) * i128::from(value)
}

/// What is supposed about each variable.
pub struct Bounds {
    ranges: Vec<(i64, Option<i64>)>,
    /// The ends that are tighter than those of the naturals, each once.
    tightened: Vec<End>,
}

impl Bounds {
    const NATURAL: (i64, Option<i64>) = (0, None);

    pub fn new(variables: usize) -> Self {
        Self { ranges: vec![Self::NATURAL; variables], tightened: Vec::new() }
    }

    pub fn tightened(&self) -> &[End] {
        &self.tightened
    }

    /// The bound at an end, if there is one.
    pub fn at(&self, (variable, is_lower): End) -> Option<i64> {
        let (low, high) = self.ranges[variable];
        if is_lower { Some(low) } else { high }
    }

    pub fn reset(&mut self) {
        for (variable, _) in self.tightened.drain(..) {
            self.ranges[variable] = Self::NATURAL;
        }
    }

    /// A bound that does not fit in 64 bits is left out, which only supposes less.
    pub fn restrict(&mut self, variable: usize, to: Range) {
        let (low, high) = &mut self.ranges[variable];
        if let Some(tighter) = i64::try_from(to.low).ok().filter(|new| new > low) {
            self.tightened.extend((*low == 0).then_some((variable, true)));
            *low = tighter;
        }
        let new_high = to.high.and_then(|new| i64::try_from(new).ok());
        if let Some(tighter) = new_high.filter(|&new| high.is_none_or(|old| new < old)) {
            self.tightened.extend(high.is_none().then_some((variable, false)));
            *high = Some(tighter);
        }
    }

    /// The least value of `sign · terms`, if it has one.
    pub fn least(&self, terms: &[(usize, i64)], sign: i64) -> Option<i128> {
        let least = |&(variable, coefficient): &(usize, i64)| {
            Some(product(sign * coefficient, self.at((variable, sign * coefficient > 0))?))
        };
        terms.iter().map(least).sum()
    }

    /// Supposes `terms <= limit`. Returns `false` if that is impossible.
    pub fn suppose_at_most(&mut self, terms: &[(usize, i64)], limit: i128) -> bool {
        let least = self.least(terms, 1);
        match (least, terms) {
            (Some(least), _) if least > limit => return false,
            (_, &[(variable, coefficient @ ..0)]) => {
                let low = -limit.div_euclid((-coefficient).into());
                self.restrict(variable, Range { low, high: None });
            }
            (Some(least), _) => {
                for &(variable, coefficient) in
                    terms.iter().filter(|(_, coefficient)| *coefficient > 0)
                {
                    let room = (limit - least) / i128::from(coefficient);
                    let high = i128::from(self.ranges[variable].0) + room;
                    self.restrict(variable, Range { low: 0, high: Some(high) });
                }
            }
            (None, _) => {}
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        /// Two variables, each in a random range, and a random supposition about them.
        #[test]
        fn a_supposition_loses_no_solution(
            ends in [(0..4i128, 0..5i128), (0..4i128, 0..5i128)],
            factors in [-3..4i64, -3..4i64],
            limit in -12..20i128,
        ) {
            let mut bounds = Bounds::new(2);
            for (variable, (low, width)) in ends.into_iter().enumerate() {
                bounds.restrict(variable, Range { low, high: Some(low + width + 1) });
                bounds.restrict(variable, Range { low: 0, high: Some(low + width) });
                bounds.restrict(variable, Range { low: 0, high: Some(low + width + 2) });
            }
            let distinct: std::collections::HashSet<_> = bounds.tightened().iter().collect();
            prop_assert_eq!(distinct.len(), bounds.tightened().len());
            let terms: Vec<_> = factors.into_iter().enumerate().filter(|term| term.1 != 0).collect();
            let [first, second] = ends.map(|(low, width)| low..=low + width);
            let points: Vec<_> = first.flat_map(|x| second.clone().map(move |y| [x, y])).collect();
            let value = |point: &[i128; 2]| i128::from(factors[0]) * point[0] + i128::from(factors[1]) * point[1];
            for sign in [1, -1] {
                prop_assert_eq!(bounds.least(&terms, sign), points.iter().map(|point| i128::from(sign) * value(point)).min());
            }
            let solutions: Vec<_> = points.iter().filter(|point| value(point) <= limit).collect();
            prop_assert_eq!(bounds.suppose_at_most(&terms, limit), !solutions.is_empty());
            for (variable, (low, high)) in bounds.ranges.into_iter().enumerate().filter(|_| !solutions.is_empty()) {
                let high = high.map(i128::from);
                let values = || solutions.iter().map(|point| point[variable]);
                prop_assert!(values().min() >= Some(low.into()));
                prop_assert!(values().max() <= high);
                prop_assert!(factors[variable] <= 0 || values().max() == high);
            }
        }
    }
}
