//! Turns text into trees: nests the grammar's flat chains by precedence.

mod action;
mod file;
mod sections;

use pest::iterators::Pair;

pub use self::file::file;
use super::ast::*;
use crate::gts::{Name, Operator, Value};
use crate::logic::{Extremum, Logic, Quantifier};
use crate::source::syntax::{self, MAX_NESTING, too_deep};
use crate::source::{Diagnostic, Source, Span};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/formula.pest"]
struct Grammar;

type Piece<'a> = Pair<'a, Rule>;
type Parsed<T> = Result<T, Diagnostic>;

/// How `and`, `or` and `implies` group without brackets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Precedence {
    /// UMC's: all alike, and to the right.
    Equal,
    /// `and` before `or` before `implies`.
    Usual,
}

/// Prefix operators with their operand, and the infix operator that joins them to what follows.
struct Link<'a> {
    prefixes: Vec<Piece<'a>>,
    operand: Option<Piece<'a>>,
    infix: Option<Piece<'a>>,
}

struct Builder<'a> {
    source: &'a Source,
    precedence: Precedence,
    warnings: &'a mut Vec<Diagnostic>,
}

pub fn formula(source: &Source, logic: Logic, warnings: &mut Vec<Diagnostic>) -> Parsed<Tree> {
    let read = |logic, warnings: &mut _| match logic {
        Logic::Uctl => single(source, Rule::uctl_text, Precedence::Equal, warnings),
        Logic::Ltl => single(source, Rule::ltl_text, Precedence::Usual, warnings),
    };
    let (other, hint) = match logic {
        Logic::Uctl => (Logic::Ltl, "this reads as LTL, which is given with `--ltl`"),
        Logic::Ltl => (Logic::Uctl, "this reads as UCTL, which is given with `-p`"),
    };
    read(logic, warnings).map_err(|error| if read(other, &mut Vec::new()).is_ok() { error.note(hint) } else { error })
}

pub fn expression(source: &Source) -> Parsed<Tree> {
    single(source, Rule::uctl_text, Precedence::Usual, &mut Vec::new())
}

fn single(source: &Source, start: Rule, precedence: Precedence, warnings: &mut Vec<Diagnostic>) -> Parsed<Tree> {
    let text = syntax::parse::<Grammar, _>(source, start, describe)?;
    Builder { source, precedence, warnings }.chain(&links(text.into_inner()), 0)
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::unary
        | Rule::comparison
        | Rule::side
        | Rule::uctl_text
        | Rule::ltl_text
        | Rule::uctl_file
        | Rule::ltl_file => "a formula",
        Rule::sum | Rule::product | Rule::number | Rule::list => "a value",
        Rule::action | Rule::action_unary => "an action",
        Rule::and | Rule::or | Rule::implies => "an operator",
        Rule::until_word => "`U` or `W`",
        Rule::word | Rule::atom | Rule::event => "a name",
        Rule::EOI => "the end of the formula",
        _ => return None,
    })
}

fn links<'a>(pieces: impl Iterator<Item = Piece<'a>>) -> Vec<Link<'a>> {
    let mut links: Vec<Link> = Vec::new();
    for piece in pieces {
        match (piece.as_rule(), links.last_mut()) {
            (Rule::unary, _) => {
                let mut prefixes: Vec<_> = piece.into_inner().collect();
                let operand = prefixes.pop_if(|last| last.as_rule() == Rule::comparison);
                links.push(Link { prefixes, operand, infix: None });
            }
            (Rule::and | Rule::or | Rule::implies | Rule::linear_infix, Some(last)) => last.infix = Some(piece),
            _ => {}
        }
    }
    links
}

/// Higher binds tighter.
fn strength(infix: &Piece) -> u8 {
    match infix.as_rule() {
        Rule::implies => 0,
        Rule::or => 1,
        Rule::and => 2,
        _ => 3,
    }
}

fn junction(infix: &Piece) -> Option<Junction> {
    match infix.as_rule() {
        Rule::and => Some(Junction::And),
        Rule::or => Some(Junction::Or),
        _ => None,
    }
}

fn quantifier(letter: u8) -> Quantifier {
    if letter.eq_ignore_ascii_case(&b'A') { Quantifier::ForAll } else { Quantifier::Exists }
}

fn tense(letter: u8) -> Tense {
    match letter.to_ascii_uppercase() {
        b'G' | b'[' => Tense::Always,
        b'F' | b'<' => Tense::Eventually,
        _ => Tense::Next,
    }
}

fn only(piece: Piece) -> Piece {
    piece.into_inner().next().expect("the rule has a part")
}

fn name(word: &Piece) -> Name {
    let text = word.as_str();
    if text.starts_with(['\'', '"']) { text[1..text.len() - 1].into() } else { text.into() }
}

/// The name after `$` or `%`.
fn variable(piece: &Piece) -> Name {
    piece.as_str()[1..].into()
}

impl<'a> Builder<'a> {
    fn span(&self, piece: &Piece) -> Span {
        self.source.span_of(piece.as_span())
    }

    fn within_limit(&self, depth: usize, piece: &Piece) -> Parsed<()> {
        if depth > MAX_NESTING { Err(too_deep(&self.span(piece))) } else { Ok(()) }
    }

    /// Splits at the operator that binds least, or at all of them if it is `and` or `or`.
    fn chain(&mut self, links: &[Link<'a>], depth: usize) -> Parsed<Tree> {
        let infixes = || links[..links.len() - 1].iter().filter_map(|link| link.infix.as_ref());
        let weakest = match self.precedence {
            Precedence::Equal => infixes().next(),
            Precedence::Usual => infixes().min_by_key(|infix| strength(infix)),
        };
        let Some(infix) = weakest else { return self.unary(&links[0], depth) };
        self.within_limit(depth, infix)?;
        let mut operands = Vec::new();
        let mut start = 0;
        for (at, other) in infixes().enumerate() {
            if other.as_rule() == infix.as_rule() && (start == 0 || junction(infix).is_some()) {
                operands.push(self.chain(&links[start..=at], depth + 1)?);
                start = at + 1;
            } else if self.precedence == Precedence::Equal {
                self.warn_of_grouping(infix, other);
                break;
            }
        }
        let last = self.chain(&links[start..], depth + 1)?;
        let span = operands[0].span.to(&last.span);
        let form = match (junction(infix), infix.as_str()) {
            (Some(junction), _) => Form::Junction(junction, operands.into_iter().chain([last]).collect()),
            (_, "U") => Form::LinearInfix(Wait::Until, operands.remove(0), last),
            (_, "W") => Form::LinearInfix(Wait::WeakUntil, operands.remove(0), last),
            (_, "R") => Form::LinearInfix(Wait::Release, operands.remove(0), last),
            _ => Form::Implies(operands.remove(0), last),
        };
        Ok(Tree::new(form, span))
    }

    /// Warns where UMC's grouping is not the one that most readers would assume.
    fn warn_of_grouping(&mut self, first: &Piece, second: &Piece) {
        if strength(second) < strength(first) {
            let (left, right) = (first.as_str(), second.as_str());
            let warning = Diagnostic::warning(format!("`a {left} b {right} c` means `a {left} (b {right} c)`"));
            let note = "as in UMC, connectives group to the right; add brackets to say which is meant";
            self.warnings.push(warning.at(&self.span(second)).note(note));
        }
    }

    fn unary(&mut self, link: &Link<'a>, depth: usize) -> Parsed<Tree> {
        // `AGEF` is two operators in one piece.
        let levels = |prefix: &Piece| match prefix.as_rule() {
            Rule::temporal => prefix.as_str().len() / 2,
            Rule::linear_prefix => prefix.as_str().len(),
            Rule::braced => 0,
            _ => 1,
        };
        let mut depth = depth;
        for prefix in &link.prefixes {
            depth += levels(prefix);
            self.within_limit(depth, prefix)?;
        }
        let mut tree = match &link.operand {
            Some(operand) => self.operand(operand.clone(), depth)?,
            None => self.left_out(&link.prefixes[link.prefixes.len() - 1])?,
        };
        let mut action = None;
        for prefix in link.prefixes.iter().rev() {
            match prefix.as_rule() {
                Rule::braced => action = Some(self.action(only(prefix.clone()), depth)?),
                Rule::temporal | Rule::linear_prefix => tree = self.temporal(prefix, action.take(), tree),
                _ => tree = self.prefixed(prefix, tree, depth)?,
            }
        }
        Ok(tree)
    }

    /// The `true` that may be left out after a step's action, as in `EF {a}`.
    fn left_out(&self, prefix: &Piece) -> Parsed<Tree> {
        let is_step = matches!(prefix.as_rule(), Rule::braced | Rule::diamond | Rule::weak_diamond)
            || (prefix.as_rule() == Rule::temporal && prefix.as_str().ends_with(['X', 'T']));
        if !is_step {
            let span = self.span(prefix);
            return Err(Diagnostic::error(format!("expected a formula after `{}`", span.one_line())).at(&span));
        }
        let end = prefix.as_span().end();
        Ok(Tree::new(Form::Literal(Value::Bool(true)), self.source.span(end..end)))
    }

    fn temporal(&self, run: &Piece, mut action: Option<ActionTree>, mut tree: Tree) -> Tree {
        let width = if run.as_str().starts_with(['G', 'F', 'X']) { 1 } else { 2 };
        for (at, letters) in run.as_str().as_bytes().chunks(width).enumerate().rev() {
            let span = self.source.span(run.as_span().start() + at * width..tree.span.bytes().end);
            let form = match (run.as_rule(), letters) {
                (Rule::temporal, &[path, b'T']) => Form::Modal(Modality::Silent(quantifier(path)), action.take(), tree),
                (Rule::temporal, &[path, time]) => {
                    Form::Modal(Modality::Path(quantifier(path), tense(time)), action.take(), tree)
                }
                _ => Form::LinearPrefix(tense(letters[0]), tree),
            };
            tree = Tree::new(form, span);
        }
        tree
    }

    fn prefixed(&mut self, prefix: &Piece<'a>, tree: Tree, depth: usize) -> Parsed<Tree> {
        let span = self.span(prefix).to(&tree.span);
        let parts: Vec<_> = prefix.clone().into_inner().collect();
        let modality = match prefix.as_rule() {
            Rule::not => return Ok(Tree::new(Form::Not(tree), span)),
            Rule::fixpoint => {
                let least = parts[0].as_str().eq_ignore_ascii_case("min");
                let extremum = if least { Extremum::Least } else { Extremum::Greatest };
                return Ok(Tree::new(Form::Fixpoint(extremum, name(&parts[1]), tree), span));
            }
            Rule::diamond => Modality::Path(Quantifier::Exists, Tense::Next),
            Rule::weak_diamond => Modality::WeakDiamond,
            Rule::weak_box => Modality::WeakBox,
            _ => Modality::Box,
        };
        let action = parts.into_iter().next().map(|action| self.action(action, depth)).transpose()?;
        Ok(Tree::new(Form::Modal(modality, action, tree), span))
    }

    fn operand(&mut self, piece: Piece<'a>, depth: usize) -> Parsed<Tree> {
        let span = self.span(&piece);
        let form = match piece.as_rule() {
            Rule::comparison | Rule::sum | Rule::product => return self.calculation(piece, depth),
            Rule::side => return self.chain(&links(piece.into_inner()), depth + 1),
            Rule::group => Form::Group(self.chain(&links(piece.into_inner()), depth)?),
            Rule::until => Form::Until(self.until(piece, depth)?),
            Rule::in_state => {
                let mut parts = piece.into_inner().peekable();
                let object = parts.next_if(|part| part.as_rule() == Rule::bound).map(|bound| variable(&bound));
                Form::InState(object, parts.map(|word| name(&word)).collect())
            }
            Rule::deadlock => Form::Final,
            Rule::bound_path => Form::Bound(Atom { first: variable(&only(piece.clone())), ..self.atom(piece, depth)? }),
            Rule::braced => Form::Step(self.action(only(piece), depth)?),
            Rule::atom => Form::Atom(self.atom(piece, depth)?),
            _ => Form::Literal(self.value(piece)?),
        };
        Ok(Tree::new(form, span))
    }

    /// Operands joined by operators of one strength, which group to the left.
    fn calculation(&mut self, piece: Piece<'a>, depth: usize) -> Parsed<Tree> {
        let depth = depth + piece.clone().into_inner().len() / 2;
        self.within_limit(depth, &piece)?;
        let mut parts = piece.into_inner();
        let mut left = self.signed(&mut parts, depth)?;
        while let Some(operator) = parts.next() {
            let right = self.signed(&mut parts, depth)?;
            let span = left.span.to(&right.span);
            let form = match operator.as_str() {
                "=" | "==" => Form::Comparison(Relation::Equal, left, right),
                "/=" | "!=" => Form::Comparison(Relation::Unequal, left, right),
                "<" => Form::Comparison(Relation::Less, left, right),
                "<=" => Form::Comparison(Relation::AtMost, left, right),
                ">" => Form::Comparison(Relation::Greater, left, right),
                ">=" => Form::Comparison(Relation::AtLeast, left, right),
                "+" => Form::Arithmetic(Operator::Add, left, right),
                "-" => Form::Arithmetic(Operator::Subtract, left, right),
                "*" => Form::Arithmetic(Operator::Multiply, left, right),
                "/" => Form::Arithmetic(Operator::Divide, left, right),
                _ => Form::Arithmetic(Operator::Modulo, left, right),
            };
            left = Tree::new(form, span);
        }
        Ok(left)
    }

    fn signed(&mut self, parts: &mut impl Iterator<Item = Piece<'a>>, depth: usize) -> Parsed<Tree> {
        let first = parts.next().expect("an operator has its operands");
        if first.as_rule() != Rule::minus {
            return self.operand(first, depth);
        }
        let zero = Tree::new(Form::Literal(Value::Int(0)), self.span(&first));
        let operand = self.signed(parts, depth + 1)?;
        let span = zero.span.to(&operand.span);
        Ok(Tree::new(Form::Arithmetic(Operator::Subtract, zero, operand), span))
    }

    fn until(&mut self, piece: Piece<'a>, depth: usize) -> Parsed<UntilTree> {
        let mut parts = piece.into_inner().peekable();
        let mut take = |rule| parts.next_if(|part| part.as_rule() == rule);
        let order = [Rule::quantifier, Rule::side, Rule::braced, Rule::until_word, Rule::braced, Rule::side];
        let [Some(path), Some(hold), along, Some(word), exit, goal] = order.map(&mut take) else {
            unreachable!("the grammar requires them")
        };
        Ok(UntilTree {
            quantifier: quantifier(path.as_str().as_bytes()[0]),
            weak: word.as_str().eq_ignore_ascii_case("W"),
            hold: self.operand(hold, depth)?,
            along: along.map(|along| self.action(only(along), depth)).transpose()?,
            goal: match goal {
                Some(goal) => self.operand(goal, depth)?,
                None => self.left_out(exit.as_ref().unwrap_or(&word))?,
            },
            exit: exit.map(|exit| self.action(only(exit), depth)).transpose()?,
        })
    }

    fn atom(&mut self, piece: Piece<'a>, depth: usize) -> Parsed<Atom> {
        self.within_limit(depth + piece.clone().into_inner().len() - 1, &piece)?;
        let span = self.span(&piece);
        let mut atom = Atom { first: name(&only(piece.clone())), selectors: Vec::new(), arguments: None, span };
        for part in piece.into_inner().skip(1) {
            match part.as_rule() {
                Rule::word => atom.selectors.push(Selector::Field(name(&part))),
                Rule::index | Rule::fixed_index => {
                    atom.selectors.push(Selector::Index(self.operand(only(part), depth + 1)?))
                }
                _ => atom.arguments = Some(part.into_inner().map(|item| self.argument(item)).collect::<Parsed<_>>()?),
            }
        }
        Ok(atom)
    }

    fn argument(&self, piece: Piece) -> Parsed<Argument> {
        let span = self.span(&piece);
        Ok(match piece.as_rule() {
            Rule::anything => Argument::Anything,
            Rule::binder => Argument::Binder(variable(&piece), span),
            Rule::bound => Argument::Bound(variable(&piece), span),
            _ => Argument::Value(self.value(piece)?, span),
        })
    }

    fn value(&self, piece: Piece) -> Parsed<Value> {
        Ok(match (piece.as_rule(), piece.as_str()) {
            (Rule::number, digits) => {
                let too_large = |_| Diagnostic::error("this number does not fit in 64 bits").at(&self.span(&piece));
                Value::Int(digits.parse().map_err(too_large)?)
            }
            (Rule::truth, word) => Value::Bool(word.eq_ignore_ascii_case("true")),
            (Rule::list, _) => Value::List(piece.into_inner().map(|item| self.value(item)).collect::<Parsed<_>>()?),
            (_, "Null" | "NULL") => Value::Symbol("null".into()),
            _ => Value::Symbol(name(&piece)),
        })
    }
}
