//! A player's struct, and an enum of players.

use super::{Errors, listed, require_bare, take};
use syn::{Attribute, Fields, Ident, ItemEnum, ItemStruct, Token, Type, punctuated::Punctuated};

pub(crate) struct Member {
    pub name: Ident,
    pub ty: Type,
}

pub(crate) struct Coupling {
    pub field: Member,
    pub quantity: Ident,
    /// Its place among the blocks.
    pub block: usize,
}

#[derive(Default)]
pub(crate) struct Structure {
    pub name: Option<Ident>,
    pub risk: Option<Member>,
    pub weight: Option<Member>,
    pub parameters: Vec<Member>,
    pub blocks: Vec<Member>,
    pub couplings: Vec<Coupling>,
    /// After a field that is plainly not random: a type to stand in for its own.
    pub random: Vec<(Member, Option<Type>)>,
}

/// Reads the fields' attributes, and removes them from the item.
pub(crate) fn structure(item: &mut ItemStruct, errors: &mut Errors) -> Structure {
    let (mut found, mut couplings) = (Structure::default(), Vec::new());
    for field in &mut item.fields {
        let attributes =
            take(&mut field.attrs, &["decision", "coupling", "random", "risk", "weight", "parameter", "name"]);
        let Some(name) = &field.ident else { continue };
        let member = || Member { name: name.clone(), ty: field.ty.clone() };
        for (index, (role, attribute)) in attributes.iter().enumerate() {
            if let Some((other, _)) = attributes[..index].iter().find(|other| !go_together([&other.0, role])) {
                errors.at(
                    attribute,
                    format!("`{name}` is already marked `#[{other}]`; give `#[{role}]` a field of its own"),
                );
                continue;
            }
            match role.as_str() {
                "coupling" => couplings.push((member(), attribute.clone())),
                "decision" => found.blocks.push(member()),
                "random" => found.random.push(random(member(), errors)),
                "risk" if found.risk.is_some() => {
                    errors.at(attribute, "a player has one attitude to risk; remove this `#[risk]`")
                }
                "risk" => found.risk = Some(member()),
                "weight" if found.weight.is_some() => {
                    errors.at(attribute, "a player has one weight; remove this `#[weight]`")
                }
                "weight" => found.weight = Some(member()),
                "parameter" => found.parameters.push(member()),
                _ if found.name.is_some() => errors.at(attribute, "a player has one name; remove this `#[name]`"),
                _ => found.name = Some(name.clone()),
            }
            if role != "coupling" {
                require_bare(role, attribute, errors);
            }
        }
    }
    if let Some(risk) = found.risk.as_ref().filter(|_| found.random.is_empty()) {
        errors.at(&risk.name, "nothing is uncertain for this player; add a `#[random]` field, or remove `#[risk]`");
    }
    if matches!(item.fields, Fields::Unnamed(_)) {
        errors.at(&item.fields, "a player needs named fields; write `{ #[decision] output: Bounds }`");
    } else if found.blocks.is_empty() {
        errors.at(&item.ident, "a player must decide something; add a field such as `#[decision] output: Bounds`");
    } else {
        found.couplings = couplings
            .into_iter()
            .filter_map(|(field, attribute)| coupling(field, &attribute, &found.blocks, errors))
            .collect();
    }
    found
}

fn go_together(mut roles: [&str; 2]) -> bool {
    roles.sort_unstable();
    matches!(roles, ["coupling", "coupling" | "parameter"] | ["parameter", "weight"])
}

/// The compiler would report plain data once for each use, so it is recognised here by name.
fn random(field: Member, errors: &mut Errors) -> (Member, Option<Type>) {
    let stand_in = match quote::ToTokens::to_token_stream(&field.ty).to_string().replace(' ', "").as_str() {
        "f64" | "f32" | "usize" | "Interval" => syn::parse_quote!(op::Scenarios<f64>),
        "Vector" | "Vec<f64>" | "Matrix" | "Bounds" => syn::parse_quote!(op::Scenarios),
        _ => return (field, None),
    };
    let instead = "write a distribution such as `Normal<f64>`, an `Iid` or a `Vec` of one, or `Scenarios`";
    errors.at(&field.ty, format!("this type is not random; {instead}"));
    (field, Some(stand_in))
}

fn coupling(field: Member, attribute: &Attribute, blocks: &[Member], errors: &mut Errors) -> Option<Coupling> {
    let mut names =
        attribute.parse_args_with(Punctuated::<Ident, Token![,]>::parse_terminated).unwrap_or_default().into_iter();
    let (quantity, block) = (names.next(), names.next());
    if block.is_none() || names.next().is_some() {
        let (quantity, block) = (quantity.as_ref().map_or("usage".into(), Ident::to_string), &blocks[0].name);
        errors.at(
            attribute,
            format!("name the quantity and the decision block, as in `#[coupling({quantity}, {block})]`"),
        );
    }
    let quantity = quantity?;
    if blocks.iter().any(|known| known.name == quantity) {
        errors.at(&quantity, format!("`{quantity}` is a decision block; first give the coupled quantity a name of its own, as in `#[coupling(usage, {quantity})]`"));
        return None;
    }
    let place = block.and_then(|block| {
        let place = blocks.iter().position(|known| known.name == block);
        if place.is_none() {
            errors.at(
                &block,
                format!(
                    "`{block}` is not a `#[decision]` field; write {}",
                    listed(blocks.iter().map(|known| &known.name))
                ),
            );
        }
        place
    });
    Some(Coupling { field, quantity, block: place.unwrap_or(0) })
}

/// The variants that hold one player each.
pub(crate) fn variants<'a>(item: &'a ItemEnum, errors: &mut Errors) -> Vec<(&'a Ident, &'a Type)> {
    if item.variants.is_empty() {
        errors.at(&item.ident, "an enum of players needs a variant, such as `Thermal(Thermal)`");
    }
    let player = |variant: &'a syn::Variant| match &variant.fields {
        Fields::Unnamed(fields) if fields.unnamed.len() == 1 => Some((&variant.ident, &fields.unnamed[0].ty)),
        _ => {
            errors.at(variant, format!("each variant must hold one player; write `{0}({0})`", variant.ident));
            None
        }
    };
    item.variants.iter().filter_map(player).collect()
}
