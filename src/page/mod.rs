//! `--report`: one offline page with the answers of a run, shown on the net.
//!
//! | File | Job |
//! |---|---|
//! | `answer` | what the page says about one property: its steps, marks and conjuncts |
//! | `view` | the net, or the part of it that an answer is about, as nodes and arcs |
//! | `layout` | where those go |
//! | `page.html`, `page.css`, `picture.js`, `player.js` | the page itself |

mod answer;
mod layout;
mod view;

use serde_json::json;

use crate::input::{Sketch, plain_question};
use crate::model::Question;
use crate::problem::Problem;
pub use answer::Answer;
use view::View;

/// On a net that is too large to draw, so many answers get a picture of their own.
const MOST_EXCERPTS: usize = 32;

/// The page for some answers, which are by position. `bytes` are those that the net was read from.
pub fn html(title: &str, problem: &Problem, bytes: &[u8], answers: &[Answer]) -> String {
    let (file, net) = (&problem.file, &problem.file.net);
    let sketch = Sketch::read(bytes, net);
    let mut views = Vec::from_iter(View::whole(file, &sketch));
    let is_whole = !views.is_empty();
    let mut in_order: Vec<_> = problem.properties.iter().zip(answers).collect();
    // Whoever has a workflow net asks this first.
    in_order.sort_by_key(|(property, _)| !matches!(property.question, Question::Sound(_)));
    let mut shown = Vec::new();
    for (property, answer) in in_order {
        let mut position = is_whole.then_some(0);
        if !is_whole
            && views.len() < MOST_EXCERPTS
            && let Some(excerpt) = View::around(answer.focus(), file, &sketch)
        {
            position = Some(views.len());
            views.push(excerpt);
        }
        let mut entry = answer.to_json(net, position.map(|position| &views[position]));
        entry["id"] = json!(property.id);
        entry["question"] = json!(plain_question(problem.nodes(), &property.question));
        entry["view"] = json!(position);
        entry["carriesOver"] = json!(
            answer.verdict().and_then(|verdict| file.carries_over(&property.question, verdict))
        );
        shown.push(entry);
    }
    let data = json!({
        "title": title, "places": net.places.len(), "transitions": net.transitions.len(),
        "isWhole": is_whole,
        "notes": problem.notes().collect::<Vec<_>>(),
        "views": views.iter().map(|view| view.to_json(file, &sketch)).collect::<Vec<_>>(),
        "answers": shown,
    });
    format!(
        include_str!("page.html"),
        title = html_escape::encode_text(title),
        style = include_str!("page.css"),
        // Nothing in a name can then end the element that holds the data.
        data = data.to_string().replace('<', "\\u003c"),
        picture = include_str!("picture.js"),
        player = include_str!("player.js"),
    )
}
