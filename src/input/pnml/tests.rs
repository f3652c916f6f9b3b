//! One random net, written in each dialect's spelling, reads back the same. `input/tests.rs` does so for
//! LoLA, MIST and our own export, whose writers it also needs for damaged input.

use fastrand::Rng;
use proptest::prelude::*;

use crate::model::Net;
use crate::smt::Budget;
use crate::testing::{Arcs, RandomNet, read, seeded};

/// How a dialect writes a net. In these patterns, `$N` is a number of tokens or a weight, `$ID` a
/// node's id, `$FROM` and `$TO` the ends of an arc, and `$NODES` and `$ARCS` the net's content.
#[derive(Clone, Copy)]
struct Dialect {
    document: &'static str,
    place: &'static str,
    transition: &'static str,
    /// Input, output, read and inhibitor arcs. `None` where the dialect has no such arc.
    arcs: [Option<&'static str>; 4],
}

const STANDARD_ARC: &str =
    "<arc source='$FROM' target='$TO'><inscription><text>$N</text></inscription></arc>";

const STANDARD: Dialect = Dialect {
    document: "<pnml><net id='n'><page id='g'>$ARCS<page id='h'>$NODES</page></page></net></pnml>",
    place: "<place id='$ID'><initialMarking><text>$N</text></initialMarking></place>",
    transition: "<transition id='$ID'/>",
    arcs: [Some(STANDARD_ARC), Some(STANDARD_ARC), None, None],
};

const fn normal_arcs(arc: &'static str) -> [Option<&'static str>; 4] {
    [Some(arc), Some(arc), None, None]
}

const fn with_inhibitor(arc: &'static str, inhibitor: &'static str) -> [Option<&'static str>; 4] {
    [Some(arc), Some(arc), None, Some(inhibitor)]
}

const TAPAAL: Dialect = Dialect {
    document: "<pnml><net active='true' id='n' type='P/T net'>$NODES$ARCS</net><feature isTimed='false' isGame='false' isColored='false'/></pnml>",
    place: "<place id='$ID' name='$ID' initialMarking='$N' invariant='&lt; inf'/>",
    transition: "<transition id='$ID' name='$ID' priority='0' urgent='false' player='0'/>",
    arcs: [
        Some("<arc source='$FROM' target='$TO' type='timed' inscription='[0,inf)' weight='$N'/>"),
        Some("<arc source='$FROM' target='$TO' type='normal' inscription='1' weight='$N'/>"),
        None,
        Some(
            "<arc source='$FROM' target='$TO' type='tapnInhibitor' inscription='[0,inf)' weight='$N'/>",
        ),
    ],
};

const GREATSPN: Dialect = Dialect {
    document: "<project><gspn name='n'><nodes><constant name='K' value='2'/>$NODES</nodes><edges>$ARCS</edges></gspn></project>",
    place: "<place name='$ID' marking='$N * K / 2'/>",
    transition: "<transition name='$ID' type='EXP'/>",
    arcs: [
        Some("<arc tail='$FROM' head='$TO' kind='INPUT' mult='$N'/>"),
        Some("<arc tail='$FROM' head='$TO' kind='OUTPUT' mult='$N + K - 2'/>"),
        None,
        Some("<arc tail='$FROM' head='$TO' type='INHIBITOR' multiplicity='$N'/>"),
    ],
};

const DIALECTS: [Dialect; 14] = [
    STANDARD,
    TAPAAL,
    GREATSPN,
    // Tina's PNML.
    Dialect {
        arcs: [
            Some(STANDARD_ARC),
            Some(STANDARD_ARC),
            Some(
                "<arc source='$FROM' target='$TO'><type value='test'/><inscription><text>$N</text></inscription></arc>",
            ),
            Some(
                "<arc source='$FROM' target='$TO'><type value='inhibitor'/><inscription><text>$N</text></inscription></arc>",
            ),
        ],
        ..STANDARD
    },
    // Tina's editor.
    Dialect {
        document: "$NODES$ARCSh n",
        place: "p 10.0 20.0 $ID $N n\n",
        transition: "t 30.0 40.0 $ID 0 w n\n",
        arcs: [
            Some("e $FROM $TO $N n\n"),
            Some("e $FROM 0.5 9 $TO 0.1 9 $N n\n"),
            Some("e $FROM $TO ?$N n\n"),
            Some("e $FROM $TO ?-$N n\n"),
        ],
    },
    // TAPAAL's engine.
    Dialect {
        document: "<pnml><net id='n' type='P/T net'>$NODES$ARCS</net></pnml>",
        arcs: [
            Some("<inputArc source='$FROM' target='$TO' inscription='[0,inf)' weight='$N'/>"),
            Some("<outputArc source='$FROM' target='$TO' inscription='1' weight='$N'/>"),
            None,
            Some("<inhibitorArc source='$FROM' target='$TO' inscription='[0,inf)' weight='$N'/>"),
        ],
        ..TAPAAL
    },
    // PIPE.
    Dialect {
        place: "<place id='$ID'><initialMarking><value>Default,$N</value></initialMarking><capacity><value>0</value></capacity></place>",
        arcs: with_inhibitor(
            "<arc source='$FROM' target='$TO'><inscription><value>Default,$N</value></inscription><type value='normal'/></arc>",
            "<arc source='$FROM' target='$TO'><inscription><value>Default,$N</value></inscription><type value='inhibitor'/></arc>",
        ),
        ..STANDARD
    },
    // ProM.
    Dialect {
        arcs: normal_arcs(
            "<arc source='$FROM' target='$TO'><name><text>a -[$N]-> b</text></name><toolspecific tool='ProM'/><arctype><text>normal</text></arctype></arc>",
        ),
        ..STANDARD
    },
    // Yasper.
    Dialect {
        document: "<pnml><net id='n' type='http://www.yasper.org/specs/epnml-1.1'>$NODES$ARCS</net></pnml>",
        arcs: with_inhibitor(
            STANDARD_ARC,
            "<arc source='$TO' target='$FROM'><type><text>inhibitor</text></type><inscription><text>$N</text></inscription></arc>",
        ),
        ..STANDARD
    },
    // PNEditor.
    Dialect {
        document: "<pnml><net id='n' type='http://www.fernuni-hagen.de/vipschema'>$NODES$ARCS</net></pnml>",
        place: "<place id='$ID'><initialMarking><token><value>$N</value></token></initialMarking></place>",
        ..STANDARD
    },
    // Petri.NET.
    Dialect {
        arcs: normal_arcs(
            "<arc source='$FROM' target='$TO'><toolspecific tool='Petri.NET'><weight><value>$N</value></weight></toolspecific></arc>",
        ),
        ..STANDARD
    },
    // ReConNet.
    Dialect {
        arcs: normal_arcs(
            "<arc source='$FROM' target='$TO'><inscription><text>7</text></inscription><toolspecific tool='ReConNet'><weight>$N</weight></toolspecific></arc>",
        ),
        ..STANDARD
    },
    // The Petri Net API.
    Dialect { document: "<pnml><module><net id='n'>$NODES$ARCS</net></module></pnml>", ..STANDARD },
    // Namespace prefixes and CDATA.
    Dialect {
        place: "<x:place xmlns:x='x' id='$ID'><x:initialMarking><x:text><![CDATA[$N]]></x:text></x:initialMarking></x:place>",
        ..STANDARD
    },
];

impl Dialect {
    /// `None` if the net has an arc that the dialect lacks.
    fn write(&self, net: &RandomNet, rng: &mut Rng) -> Option<String> {
        let (mut nodes, mut arcs) = (String::new(), Vec::new());
        for (place, tokens) in net.initial.iter().enumerate() {
            nodes +=
                &self.place.replace("$ID", &format!("p{place}")).replace("$N", &tokens.to_string());
        }
        for (transition, all) in net.transitions.iter().enumerate() {
            nodes += &self.transition.replace("$ID", &format!("t{transition}"));
            for (place, &Arcs { take, give, read, inhibit }) in all.iter().enumerate() {
                let weights = [take, give, read, inhibit].into_iter().enumerate();
                for (kind, weight) in weights.filter(|&(_, weight)| weight > 0) {
                    let mut ends = [format!("p{place}"), format!("t{transition}")];
                    ends.rotate_left(usize::from(kind == 1));
                    let arc = self.arcs[kind]?.replace("$N", &weight.to_string());
                    arcs.push(arc.replace("$FROM", &ends[0]).replace("$TO", &ends[1]));
                }
            }
        }
        rng.shuffle(&mut arcs);
        Some(self.document.replace("$NODES", &nodes).replace("$ARCS", &arcs.concat()))
    }
}

const COLOURS: usize = 3;

/// A coloured net whose places all have the same cyclic sort, and whose transitions have one variable.
struct RandomColouredNet {
    /// By place, then by colour.
    initial: Vec<[i64; COLOURS]>,
    /// By transition, then by place: what is taken and what is given, each by how far its colour is
    /// ahead of the variable's.
    transitions: Vec<Vec<[[i64; COLOURS]; 2]>>,
}

fn apply(operator: &str, operands: &[String]) -> String {
    let operands: String = operands.iter().map(|one| format!("<subterm>{one}</subterm>")).collect();
    format!("<{operator}>{operands}</{operator}>")
}

impl RandomColouredNet {
    /// Every colour is marked and every transition uses its variable, so the unfolding leaves nothing out.
    fn new(rng: &mut Rng) -> Self {
        let initial =
            Vec::from_iter((0..rng.usize(1..=3)).map(|_| [(); COLOURS].map(|()| rng.i64(2..=4))));
        let transition = |_| {
            let mut bag = || [(); COLOURS].map(|()| rng.i64(-2..=2).max(0));
            let mut arcs: Vec<_> = initial.iter().map(|_| [bag(), bag()]).collect();
            arcs[0][0][0] = 1;
            arcs
        };
        Self { transitions: (0..2).map(transition).collect(), initial }
    }

    /// The unfolding, made without the readers' terms.
    fn tina(&self) -> String {
        let mut text = String::new();
        for (place, bag) in self.initial.iter().enumerate() {
            text.extend((0..COLOURS).map(|at| format!("pl {{p{place}(c{at})}} ({})\n", bag[at])));
        }
        for (transition, arcs) in self.transitions.iter().enumerate() {
            for x in 0..COLOURS {
                let [taken, given] = [0, 1].map(|side| {
                    let mut text = String::new();
                    for (place, bags) in arcs.iter().enumerate() {
                        for (ahead, weight) in
                            bags[side].iter().enumerate().filter(|arc| *arc.1 > 0)
                        {
                            text += &format!(" {{p{place}(c{})}}*{weight}", (x + ahead) % COLOURS);
                        }
                    }
                    text
                });
                text += &format!("tr {{t{transition}(x=c{x})}}{taken} ->{given}\n");
            }
        }
        text
    }

    /// Each multiset gets one of the spellings of the contest, GreatSPN and TAPAAL.
    fn pnml(&self, rng: &mut Rng) -> String {
        const SORT: &str = "<usersort declaration='C'/>";
        let mut label = |name: &str, bag: &[i64; COLOURS], colours: &[String; COLOURS]| {
            let mut terms = Vec::new();
            for (&count, colour) in bag.iter().zip(colours).filter(|&(&count, _)| count > 0) {
                let number =
                    format!("<numberconstant value='{count}'><positive/></numberconstant>");
                let colour = colour.clone();
                terms.push(match rng.u8(..4) {
                    0 => apply("numberof", &[number, colour]),
                    1 => apply("numberof", &[number, apply("tuple", &[colour])]),
                    2 => apply("scalarproduct", &[number, colour]),
                    _ => apply("add", &vec![colour; count as usize]),
                });
            }
            let (mut sum, all) = (apply("add", &terms), format!("<all>{SORT}</all>"));
            if rng.bool() {
                sum = apply("subtract", &[apply("add", &[sum, all.clone()]), all]);
            }
            format!("<{name}><text>unread</text><structure>{sum}</structure></{name}>")
        };
        let constants = [0, 1, 2].map(|at| format!("<useroperator declaration='c{at}'/>"));
        let x = ["<variable refvariable='x'/>".to_owned()];
        let ahead = [x[0].clone(), apply("successor", &x), apply("predecessor", &x)];
        let mut page = String::new();
        for (place, bag) in self.initial.iter().enumerate() {
            let marking = label("hlinitialMarking", bag, &constants);
            page += &format!(
                "<place id='p{place}'><type><structure>{SORT}</structure></type>{marking}</place>"
            );
        }
        for (transition, arcs) in self.transitions.iter().enumerate() {
            page += &format!("<transition id='t{transition}'/>");
            for (place, bags) in arcs.iter().enumerate() {
                for (bag, [from, to]) in
                    bags.iter().zip([["source", "target"], ["target", "source"]])
                {
                    if *bag != [0; COLOURS] {
                        let inscription = label("hlinscription", bag, &ahead);
                        page += &format!(
                            "<arc {from}='p{place}' {to}='t{transition}'>{inscription}</arc>"
                        );
                    }
                }
            }
        }
        let colours = [0, 1, 2].map(|at| format!("<feconstant id='c{at}' name='c{at}'/>")).concat();
        format!(
            "<pnml><net id='n'><page id='g'>{page}</page><declaration><structure><declarations>\
             <namedsort id='C' name='C'><cyclicenumeration>{colours}</cyclicenumeration></namedsort>\
             <variabledecl id='x' name='x'>{SORT}</variabledecl></declarations></structure></declaration></net></pnml>"
        )
    }
}

/// The places and the transitions of a net as text, in an order that does not depend on the file's.
fn nodes(net: &Net) -> Vec<Vec<String>> {
    let sorted_side = |side: &str| {
        let mut words: Vec<_> = side.split(' ').collect();
        words.sort_unstable();
        words.join(" ")
    };
    let text = crate::cli::tina(net).unwrap();
    let lines = text.lines().skip(1).map(|line| line.split("->").map(sorted_side).collect());
    let mut lines: Vec<_> = lines.collect();
    lines.sort();
    lines
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_plain_net_is_the_same_in_every_dialect(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let mut net = RandomNet::new(rng);
        // TAPAAL leaves out a transition with no arcs.
        net.transitions.retain(|arcs| arcs.iter().any(|arcs| arcs.take + arcs.give > 0));
        let expected = nodes(&read(&net.tina()).net);
        for text in DIALECTS.iter().filter_map(|dialect| dialect.write(&net, rng)) {
            let file = read(&text);
            prop_assert_eq!(&nodes(&file.net), &expected, "{}", text);
            prop_assert!(file.warnings.is_empty(), "{:?} in {}", file.warnings, text);
        }
    }

    #[test]
    fn a_coloured_net_has_the_same_unfolding_in_every_spelling(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let net = RandomColouredNet::new(rng);
        let text = net.pnml(rng);
        let unfolding = read(&text).coloured.unwrap().unfolding(usize::MAX, &Budget::default());
        prop_assert_eq!(nodes(&unfolding.unwrap()), nodes(&read(&net.tina()).net), "{}", text);
    }
}
