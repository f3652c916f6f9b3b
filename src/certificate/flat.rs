//! Versions 1 and 2 have no tree. They list the arguments of all rules side by side, and which keys
//! are there says what the rules are. A mistake here cannot make a false proof pass, since whatever
//! tree comes out is then checked.

use std::collections::BTreeMap;

use super::tree::Tree;
use crate::model::{Question, Verdict};

/// The key that stands for the `define-fun`s of the file.
pub const DEFINITIONS: &str = "definitions";

/// What is known about a flat certificate beside its keys.
pub struct Flat<'q> {
    pub question: &'q Question,
    pub verdict: Verdict,
    pub is_version_2: bool,
    pub is_coloured: bool,
}

impl Flat<'_> {
    /// Takes from `keys` what the tree uses, or says why there is no tree.
    pub fn tree<'a, V>(
        &self,
        keys: &mut BTreeMap<&'a str, V>,
    ) -> Result<Tree<'a, V>, &'static str> {
        let closures =
            [("invariant", DEFINITIONS), ("diagram", "diagram"), ("markings", "markings")];
        let closure = closures.into_iter().find(|(_, key)| keys.contains_key(key));
        let closure = closure.map(|(rule, key)| Tree::new(rule, []).taking(keys, &[key]));
        // Which marking is the final one can be told only from all colours that the places may get.
        let is_unfolded = closure.is_some() && !keys.contains_key("skeleton")
            || matches!(self.question, Question::Sound(_));
        if self.is_coloured && is_unfolded {
            let plain = Flat { is_coloured: false, ..*self };
            return Ok(Tree::new("unfolding", [plain.around(closure, keys)?]));
        } else if self.is_coloured && closure.is_some() {
            keys.remove("skeleton");
            return self.around(Some(Tree::new("skeleton", closure)), keys);
        }
        self.around(closure, keys)
    }

    /// `closure` is the proof that something holds in every reachable marking, if there is one.
    fn around<'a, V>(
        &self,
        closure: Option<Tree<'a, V>>,
        keys: &mut BTreeMap<&'a str, V>,
    ) -> Result<Tree<'a, V>, &'static str> {
        let (question, _) = self.question.without_negation(self.verdict);
        let is_sound = matches!(question, Question::Sound(_));
        let given = Vec::from_iter(keys.keys().copied());
        let has = |key| given.contains(&key);
        let mut rule =
            |name, own: &[&str], premises: Vec<_>| Tree::new(name, premises).taking(keys, own);
        let below = |name, is_needed, tree| if is_needed { Tree::new(name, [tree]) } else { tree };
        let (trace, ranking) = (&["trace", "initial"], &["rank", "moves", "exits", "tour"]);
        let reaching = if self.is_coloured { "bindings" } else { "trace" };
        let Some(closure) = closure else {
            return Ok(if has("trace") && has("pump") {
                let pump = rule("pump", &["trace", "initial", "pump", "later-pumps"], vec![]);
                below("fragment", self.is_coloured, pump)
            } else if has("trace") {
                let is_deadlock = self.is_coloured && *question == Question::Live;
                below(
                    "deadlock",
                    is_deadlock,
                    below("excess", is_sound, rule(reaching, trace, vec![])),
                )
            } else if has("traces") {
                below("fragment", self.is_coloured, rule("traces", &["traces", "initials"], vec![]))
            } else {
                return Err("the certificate has neither an invariant nor a trace");
            });
        };
        Ok(if has("trace") && matches!(self.verdict, Verdict::Bound(_)) {
            Tree::new("bound", [rule(reaching, trace, vec![]), closure])
        } else if has("trace") && self.is_version_2 {
            let lost = if has("transition") { "dead" } else { "never" };
            let lost = rule(lost, &["transition"], vec![closure]);
            below("incomplete", is_sound, rule("after", trace, vec![lost]))
        } else if has("trace") {
            return Err("the certificate has both a trace and an invariant");
        } else if has("limit") {
            rule("limit", &["limit"], vec![closure])
        } else if has("place") {
            rule("stable", &["place"], vec![closure])
        } else if has("transition") {
            rule("dead", &["transition"], vec![closure])
        } else if has("transitions") {
            rule("all-dead", &["transitions", "tour", "traces", "initials"], vec![closure])
        } else if has("rank") && *question == Question::Live {
            let towards_tour = rule("ranking", &ranking[..3], vec![closure]);
            rule("live", &["tour"], vec![towards_tour])
        } else if has("rank") && *question == Question::Terminates {
            rule("termination", ranking, vec![closure])
        } else if has("rank") {
            rule(if is_sound { "sound" } else { "ranking" }, ranking, vec![closure])
        } else {
            closure
        })
    }
}
