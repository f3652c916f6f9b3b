//! Bounds on variables, and what supposing an inequality adds to them. Coefficients fit in 32 bits,
//! and constants and bounds in 64, so no sum here overflows 128 bits.

/// A variable, and whether its lower bound is meant rather than its upper.
pub type End = (usize, bool);

#[derive(Clone, Copy, PartialEq)]
pub struct Range {
    pub low: i128,
    pub high: Option<i128>,
}

const NATURAL: Range = Range { low: 0, high: None };

/// What is supposed about each variable.
pub struct Bounds {
    ranges: Vec<Range>,
    /// The ends that are tighter than those of the naturals, each once.
    tightened: Vec<End>,
}

impl Bounds {
    pub fn new(variables: usize) -> Self {
        Self { ranges: vec![NATURAL; variables], tightened: Vec::new() }
    }

    pub fn tightened(&self) -> &[End] {
        &self.tightened
    }

    /// The bound at an end, if there is one.
    pub fn at(&self, (variable, is_lower): End) -> Option<i128> {
        let Range { low, high } = self.ranges[variable];
        if is_lower { Some(low) } else { high }
    }

    pub fn reset(&mut self) {
        for (variable, _) in self.tightened.drain(..) {
            self.ranges[variable] = NATURAL;
        }
    }

    pub fn restrict(&mut self, variable: usize, to: Range) {
        let fits = |bound: &i128| i64::try_from(*bound).is_ok();
        let range = &mut self.ranges[variable];
        if let Some(low) = Some(to.low).filter(|low| fits(low) && *low > range.low) {
            self.tightened.extend((range.low == 0).then_some((variable, true)));
            range.low = low;
        }
        if let Some(high) =
            to.high.filter(|high| fits(high) && range.high.is_none_or(|old| *high < old))
        {
            self.tightened.extend(range.high.is_none().then_some((variable, false)));
            range.high = Some(high);
        }
    }

    /// The least value of `sign · terms`, if it has one.
    pub fn least(&self, terms: &[(usize, i128)], sign: i128) -> Option<i128> {
        let least = |&(variable, coefficient): &(usize, i128)| {
            Some(sign * coefficient * self.at((variable, sign * coefficient > 0))?)
        };
        terms.iter().map(least).sum()
    }

    /// Supposes `terms <= limit`. Returns `false` if that is impossible.
    pub fn suppose_at_most(&mut self, terms: &[(usize, i128)], limit: i128) -> bool {
        let least = self.least(terms, 1);
        match (least, terms) {
            (Some(least), _) if least > limit => return false,
            (_, &[(variable, coefficient @ ..0)]) => {
                self.restrict(variable, Range { low: -limit.div_euclid(-coefficient), high: None });
            }
            (Some(least), _) => {
                for &(variable, coefficient) in
                    terms.iter().filter(|(_, coefficient)| *coefficient > 0)
                {
                    let high = self.ranges[variable].low + (limit - least) / coefficient;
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
            factors in [-3..4i128, -3..4i128],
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
            let value = |point: &[i128; 2]| factors[0] * point[0] + factors[1] * point[1];
            for sign in [1, -1] {
                prop_assert_eq!(bounds.least(&terms, sign), points.iter().map(|point| sign * value(point)).min());
            }
            let solutions: Vec<_> = points.iter().filter(|point| value(point) <= limit).collect();
            prop_assert_eq!(bounds.suppose_at_most(&terms, limit), !solutions.is_empty());
            for (variable, Range { low, high }) in bounds.ranges.into_iter().enumerate().filter(|_| !solutions.is_empty()) {
                let values = || solutions.iter().map(|point| point[variable]);
                prop_assert!(values().min() >= Some(low));
                prop_assert!(values().max() <= high);
                prop_assert!(factors[variable] <= 0 || values().max() == high);
            }
        }
    }
}
