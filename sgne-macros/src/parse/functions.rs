//! The functions of a player's `impl` block.

use super::{Errors, listed, require_bare, take};
use crate::formula::{Argument, Formula, Role, lower};
use syn::{FnArg, Ident, ImplItem, ImplItemFn, ItemImpl, Pat, ReturnType, Type};

pub(crate) struct Functions {
    pub cost: Formula,
    pub maximises: bool,
    pub locals: Vec<Formula>,
    pub recourse: Option<Formula>,
}

/// Reads the marked functions, and removes them from the item. `None` after any mistake.
pub(crate) fn functions(item: &mut ItemImpl, errors: &mut Errors) -> Option<Functions> {
    let before = errors.count();
    if let Some((_, path, _)) = &item.trait_ {
        errors.at(path, "`#[game]` goes on the player's own `impl` block; remove it from this one");
    }
    let (mut cost, mut recourse, mut locals, mut maximises) = (None, None, Vec::new(), false);
    item.items.retain_mut(|member| {
        let ImplItem::Fn(function) = member else { return true };
        let attributes = take(&mut function.attrs, &["cost", "profit", "local", "recourse"]);
        let Some((name, attribute)) = attributes.first() else { return true };
        require_bare(name, attribute, errors);
        if let Some((other, attribute)) = attributes.get(1) {
            errors.at(
                attribute,
                format!("this function is already marked `#[{name}]`; give `#[{other}]` a function of its own"),
            );
        }
        match name.as_str() {
            "local" => locals.extend(read(function, Role::Local, errors)),
            "recourse" if recourse.is_some() => errors.at(
                attribute,
                "a player has one second stage; move these variables and constraints into the other `#[recourse]`",
            ),
            "recourse" => recourse = Some(read(function, Role::Recourse, errors)),
            _ if cost.is_some() => {
                errors.at(attribute, "a player has one `#[cost]` or `#[profit]`; add these terms to the other one")
            }
            _ => (cost, maximises) = (Some(read(function, Role::Cost, errors)), name == "profit"),
        }
        false
    });
    if cost.is_none() && errors.count() == before {
        errors.at(
            &item.self_ty,
            "this player has no cost; add `#[cost] fn cost(&self, x: Decision) -> f64 { … }`, or a `#[profit]`",
        );
    }
    (errors.count() == before).then_some(Functions { cost: cost??, maximises, locals, recourse: recourse.flatten() })
}

fn read(function: &ImplItemFn, role: Role, errors: &mut Errors) -> Option<Formula> {
    let formula = arguments(function, role).and_then(|arguments| lower(function, role, arguments));
    formula.map_err(|error| errors.add(error)).ok()
}

fn arguments(function: &ImplItemFn, role: Role) -> syn::Result<Vec<(Ident, Argument)>> {
    let signature = &function.sig;
    match signature.receiver() {
        Some(receiver) if receiver.reference.is_some() && receiver.mutability.is_none() => {}
        Some(receiver) => {
            return Err(syn::Error::new_spanned(receiver, "a formula only reads the player's data; write `&self`"));
        }
        None => return Err(syn::Error::new_spanned(&signature.ident, "add `&self` as the first argument")),
    }
    match (&signature.output, role) {
        (ReturnType::Type(_, ty), Role::Local) => {
            return Err(syn::Error::new_spanned(
                ty,
                "a `#[local]` function lists constraints and returns nothing; remove the return type",
            ));
        }
        (ReturnType::Type(_, ty), _) if type_name(ty) != "f64" => {
            return Err(syn::Error::new_spanned(ty, "this function gives one number; write `f64`"));
        }
        (ReturnType::Default, Role::Cost | Role::Recourse) => {
            return Err(syn::Error::new_spanned(&signature.ident, "this function gives one number; add `-> f64`"));
        }
        _ => {}
    }
    let known = [
        ("Decision", Argument::Decision),
        ("Scenario", Argument::Scenario),
        ("Total", Argument::Total),
        ("Rivals", Argument::Rivals),
        ("All", Argument::All),
    ];
    let (allowed, reason) = match role {
        Role::Cost => (&known[..], ""),
        Role::Recourse => {
            (&known[..2], ": a second stage reads only the player's own decision, its data and its scenario")
        }
        Role::Local => {
            (&known[..1], ": a constraint on totals goes to the game's builder, and a random one into a `#[recourse]`")
        }
    };
    let mut arguments = Vec::new();
    for input in &signature.inputs {
        let FnArg::Typed(input) = input else { continue };
        let Some((_, argument)) = allowed.iter().find(|(name, _)| type_name(&input.ty) == *name) else {
            return Err(syn::Error::new_spanned(
                &input.ty,
                format!("write {} here{reason}", listed(allowed.iter().map(|entry| entry.0))),
            ));
        };
        match &*input.pat {
            Pat::Ident(pattern) => arguments.push((pattern.ident.clone(), *argument)),
            Pat::Wild(_) => {}
            pattern => {
                return Err(syn::Error::new_spanned(pattern, "give this argument a plain name, as in `x: Decision`"));
            }
        }
    }
    Ok(arguments)
}

fn type_name(ty: &Type) -> String {
    match ty {
        Type::Path(path) => path.path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default(),
        Type::Reference(reference) => type_name(&reference.elem),
        Type::Group(group) => type_name(&group.elem),
        _ => String::new(),
    }
}
