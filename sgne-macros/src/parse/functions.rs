//! The functions of a player's `impl` block.

use super::{Errors, listed, require_bare, take};
use crate::formula::{Argument, Formula, Role, Scope, Statement, lower, state, type_name};
use syn::{Attribute, FnArg, Ident, ImplItem, ImplItemFn, ItemImpl, Pat, ReturnType, Type};

const ROLES: [&str; 9] =
    ["cost", "profit", "marginal", "local", "recourse", "constraint", "shared", "quantity", "formula"];

pub(crate) struct Functions {
    /// The cost, the profit or the marginal costs.
    pub cost: Formula,
    pub maximises: bool,
    pub quantities: Vec<(Ident, Formula)>,
    pub locals: Vec<Formula>,
    pub recourse: Option<Formula>,
    pub statements: Vec<Statement>,
}

/// Removes the marked functions from the item, and returns each after its mark.
fn marked(item: &mut ItemImpl, errors: &mut Errors) -> Vec<(String, Attribute, ImplItemFn)> {
    let mut marked = Vec::new();
    item.items.retain_mut(|member| {
        let ImplItem::Fn(function) = member else { return true };
        let mut attributes = take(&mut function.attrs, &ROLES).into_iter();
        let Some((name, attribute)) = attributes.next() else { return true };
        require_bare(&name, &attribute, errors);
        if let Some((other, attribute)) = attributes.next() {
            errors.at(
                attribute,
                format!("this function is already marked `#[{name}]`; give `#[{other}]` a function of its own"),
            );
        }
        marked.push((name, attribute, function.clone()));
        false
    });
    marked
}

/// Reads the marked functions, and removes them from the item. `None` after any mistake.
pub(crate) fn functions(item: &mut ItemImpl, errors: &mut Errors) -> Option<Functions> {
    let before = errors.count();
    if let Some((_, path, _)) = &item.trait_ {
        errors.at(path, "`#[game]` goes on the player's own `impl` block; remove it from this one");
    }
    let marked = marked(item, errors);
    let of = |marks: &'static [&str]| marked.iter().filter(|it| marks.contains(&it.0.as_str())).map(|it| &it.2);
    let scope = Scope {
        functions: of(&["formula", "quantity"]).cloned().collect(),
        quantities: of(&["quantity"]).map(|it| (it.sig.ident.clone(), shape(it).unwrap_or("Many"))).collect(),
    };

    let (mut cost, mut recourse, mut maximises) = (None, None, false);
    let (mut quantities, mut locals, mut statements) = (Vec::new(), Vec::new(), Vec::new());
    for (name, attribute, function) in &marked {
        let mut read =
            |role: Role| errors.unless(arguments(function, role).and_then(|it| lower(function, role, it, &scope)));
        match name.as_str() {
            "formula" => _ = errors.unless(require_self(function)),
            "local" => locals.extend(read(Role::Local)),
            "quantity" => quantities.extend(read(Role::Quantity).map(|formula| (function.sig.ident.clone(), formula))),
            "constraint" | "shared" => {
                let role = if name == "shared" { Role::Shared } else { Role::Constraint };
                let stated = arguments(function, role).and_then(|arguments| state(function, role, arguments, &scope));
                statements.extend(errors.unless(stated).into_iter().flatten());
            }
            "recourse" if recourse.is_some() => errors.at(
                attribute,
                "a player has one second stage; move these variables and constraints into the other `#[recourse]`",
            ),
            "recourse" if of(&["marginal"]).count() > 0 => {
                errors.at(attribute, "a second stage adds to a cost; write a `#[cost]` in place of the `#[marginal]`")
            }
            "recourse" => recourse = Some(read(Role::Recourse)),
            _ if cost.is_some() && of(&["marginal"]).count() > 0 => errors.at(
                attribute,
                "a `#[marginal]` gives the whole gradient, in place of a cost; add these terms to the other function",
            ),
            _ if cost.is_some() => {
                errors.at(attribute, "a player has one `#[cost]` or `#[profit]`; add these terms to the other one")
            }
            "marginal" => cost = Some(read(Role::Marginal)),
            _ => (cost, maximises) = (Some(read(Role::Cost)), name == "profit"),
        }
    }
    if cost.is_none() && errors.count() == before {
        errors.at(
            &item.self_ty,
            "this player has no cost; add `#[cost] fn cost(&self, x: Decision) -> f64 { … }`, a `#[profit]` or a `#[marginal]`",
        );
    }
    let nonlinear = quantities.iter().filter(|quantity| !quantity.1.is_linear());
    statements.splice(..0, nonlinear.filter_map(|(name, formula)| Statement::defining(name, formula)));
    let (cost, recourse) = (cost??, recourse.flatten());
    (errors.count() == before).then_some(Functions { cost, maximises, quantities, locals, recourse, statements })
}

/// The runtime's name for the shape of a function's value.
fn shape(function: &ImplItemFn) -> Option<&'static str> {
    let ReturnType::Type(_, ty) = &function.sig.output else { return None };
    match type_name(ty).as_str() {
        "f64" => Some("Single"),
        "Vector" | "Vec" => Some("Many"),
        "Matrix" => Some("Any"),
        _ => matches!(**ty, Type::Array(_) | Type::Tuple(_)).then_some("Many"),
    }
}

fn require_self(function: &ImplItemFn) -> syn::Result<()> {
    match function.sig.receiver() {
        Some(receiver) if receiver.reference.is_some() && receiver.mutability.is_none() => Ok(()),
        Some(receiver) => {
            Err(syn::Error::new_spanned(receiver, "a formula only reads the player's data; write `&self`"))
        }
        None => Err(syn::Error::new_spanned(&function.sig.ident, "add `&self` as the first argument")),
    }
}

fn require_value(function: &ImplItemFn, role: Role) -> syn::Result<()> {
    let (is_number, mark) = (matches!(role, Role::Cost | Role::Recourse), format!("{role:?}").to_lowercase());
    let problem = match &function.sig.output {
        ReturnType::Type(..) if !role.has_value() => {
            &format!("a `#[{mark}]` function lists constraints and returns nothing; remove the return type")
        }
        ReturnType::Type(..) if is_number && shape(function) != Some("Single") => {
            "this function gives one number; write `f64`"
        }
        ReturnType::Default if is_number => "this function gives one number; add `-> f64`",
        _ if role.has_value() && shape(function).is_none() => {
            "say what this function gives: `-> f64`, `-> Vector` or `-> Matrix`"
        }
        _ => return Ok(()),
    };
    Err(match &function.sig.output {
        ReturnType::Type(_, ty) => syn::Error::new_spanned(ty, problem),
        ReturnType::Default => syn::Error::new_spanned(&function.sig.ident, problem),
    })
}

fn arguments(function: &ImplItemFn, role: Role) -> syn::Result<Vec<(Ident, Argument)>> {
    use Argument::{All, Decision, Rivals, Scenario, Total};
    require_self(function)?;
    require_value(function, role)?;
    let (allowed, reason): (&[Argument], _) = match role {
        Role::Cost | Role::Marginal => (&Argument::ALL, ""),
        Role::Recourse => {
            (&[Decision, Scenario], ": a second stage reads only the player's own decision, its data and its scenario")
        }
        Role::Local => (
            &[Decision],
            ". To read the others, mark the function `#[constraint]` if it binds this player alone, with a multiplier of \
             its own, or `#[shared]` if it binds all whose decisions it reads, at one price. These are different games. \
             A random constraint goes into a `#[recourse]`",
        ),
        Role::Quantity => (&[Decision], ": a quantity is the player's own, and is certain"),
        Role::Constraint | Role::Shared => (
            &[Decision, Total, Rivals, All],
            ": a constraint holds for certain, and a random one goes into a `#[recourse]`",
        ),
    };
    let mut arguments = Vec::new();
    for input in &function.sig.inputs {
        let FnArg::Typed(input) = input else { continue };
        let Some(argument) = Argument::of(&input.ty).filter(|argument| allowed.contains(argument)) else {
            let allowed = listed(allowed.iter().map(|argument| format!("{argument:?}")));
            return Err(syn::Error::new_spanned(&input.ty, format!("write {allowed} here{reason}")));
        };
        match &*input.pat {
            Pat::Ident(pattern) => arguments.push((pattern.ident.clone(), argument)),
            Pat::Wild(_) => {}
            pattern => {
                return Err(syn::Error::new_spanned(pattern, "give this argument a plain name, as in `x: Decision`"));
            }
        }
    }
    Ok(arguments)
}
