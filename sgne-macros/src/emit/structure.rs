//! The code for a player's struct, and for an enum of players.

use super::enclosed;
use crate::formula::{our_self, type_name};
use crate::parse::Structure;
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::{Ident, ItemEnum, ItemStruct, Type, ext::IdentExt, spanned::Spanned};

fn label(name: &Ident) -> String {
    name.unraw().to_string()
}

/// Each block and each coupled quantity, with the type of its shape.
fn quantities<'a>(runtime: &TokenStream, structure: &'a Structure) -> Vec<(&'a Ident, TokenStream)> {
    // The usual types are known by name, which keeps a wrong type from being reported at each use.
    let block_shape = |ty: &Type| match type_name(ty).as_str() {
        name if name.ends_with("Interval") => quote!(#runtime::op::Single),
        "MatrixBounds" => quote!(#runtime::op::Any),
        _ => quote!(#runtime::op::Many),
    };
    let mut quantities: Vec<_> = structure.blocks.iter().map(|block| (&block.name, block_shape(&block.ty))).collect();
    for coupling in &structure.couplings {
        let (ty, block) = (&coupling.field.ty, quantities[coupling.block].1.clone());
        if !quantities.iter().any(|known| *known.0 == coupling.quantity) {
            quantities
                .push((&coupling.quantity, quote_spanned!(ty.span()=> <#ty as #runtime::op::Coupling<#block>>::Shape)));
        }
    }
    quantities
}

/// `&self.name`, with any error reported at `place`.
fn borrowed(name: &Ident, place: Span) -> TokenStream {
    let this = our_self(place);
    quote_spanned!(place=> &#this.#name)
}

fn declaration(runtime: &TokenStream, structure: &Structure, shapes: &[TokenStream]) -> TokenStream {
    let name = structure.name.as_ref().map_or(quote!(""), |name| borrowed(name, name.span()));
    let blocks = structure.blocks.iter().zip(shapes).map(|(block, shape)| {
        let (name, text) = (&block.name, label(&block.name));
        let field = borrowed(name, block.ty.span());
        quote!(.block::<#shape>(#text, #field)?)
    });
    let couplings = structure.couplings.iter().map(|coupling| {
        let (name, shape) = (&coupling.field.name, &shapes[coupling.block]);
        let [field, quantity, block] = [name, &coupling.quantity, &structure.blocks[coupling.block].name].map(label);
        quote!(.couple::<#shape>(#field, #quantity, #block, &self.#name)?)
    });
    let random = structure.random.iter().filter(|field| field.1.is_none()).map(|(field, _)| {
        let (text, field) = (label(&field.name), borrowed(&field.name, field.ty.span()));
        quote!(.random(#text, #field)?)
    });
    let risk = structure.risk.iter().map(|field| {
        let (text, field) = (label(&field.name), borrowed(&field.name, field.ty.span()));
        quote!(.attitude(#text, #field)?)
    });
    let weight = structure.weight.iter().map(|field| {
        let (text, field) = (label(&field.name), borrowed(&field.name, field.ty.span()));
        quote!(.weighted(#text, #field)?)
    });
    let parameters = structure.parameters.iter().map(|field| {
        let (text, ty, value) = (label(&field.name), &field.ty, borrowed(&field.name, field.ty.span()));
        quote_spanned!(ty.span()=> .parameter(#text, <#ty as op::Adjustable>::entries(#value)))
    });
    let parts = blocks.chain(couplings).chain(random).chain(risk).chain(weight).chain(parameters);
    quote!(::core::result::Result::Ok(#runtime::Description::new(#name) #(#parts)*))
}

pub(crate) fn structure(runtime: &TokenStream, structure: &Structure, item: &ItemStruct) -> TokenStream {
    let (player, visibility, (generics, arguments, bounds)) = (&item.ident, &item.vis, item.generics.split_for_impl());
    let [decision, named, scenario] =
        ["Decision", "Quantities", "Scenario"].map(|suffix| format_ident!("{}{suffix}", player));
    let (names, shapes): (Vec<_>, Vec<_>) = quantities(runtime, structure).into_iter().unzip();
    let labels: Vec<String> = names.iter().copied().map(label).collect();
    let docs = labels.iter().map(|label| format!("The player's `{label}`."));
    let summary = format!("What a [`{player}`] decides, by block and by coupled quantity.");
    let (declaration, has_risk) = (declaration(runtime, structure, &shapes), structure.risk.is_some());

    let has_weight = structure.weight.is_some();
    let adjusted = structure.parameters.iter().map(|field| {
        let (text, ty, name, this) = (label(&field.name), &field.ty, &field.name, our_self(field.ty.span()));
        quote_spanned!(ty.span()=> #text => ::core::option::Option::Some(<#ty as op::Adjustable>::entries_mut(&mut #this.#name)),)
    });

    let fields: Vec<&Ident> = structure.random.iter().map(|field| &field.0.name).collect();
    let field_labels = fields.iter().copied().map(label);
    let typed = structure.random.iter().map(|(field, stand_in)| match stand_in {
        None => (&field.ty, borrowed(&field.name, field.ty.span())),
        Some(ty) => (ty, quote!((|| -> &#ty { ::core::unreachable!() })())),
    });
    let (types, values): (Vec<_>, Vec<_>) = typed.unzip();
    let (parameters, places): (Vec<_>, Vec<_>) =
        (0..fields.len()).map(|index| (format_ident!("F{index}"), index)).unzip();
    let declared = enclosed(
        runtime,
        quote! {
            pub struct #named<__Others = ()> { #(pub #names: op::Named<#shapes>,)* __others: __Others }

            impl<__Others> ::core::ops::Deref for #named<__Others> {
                type Target = __Others;

                fn deref(&self) -> &__Others {
                    &self.__others
                }
            }

            pub struct #scenario<#(#parameters),*> { #(pub #fields: #parameters,)* }

            impl #generics op::Declared for #player #arguments #bounds {
                const HAS_RISK: bool = #has_risk;
                const HAS_WEIGHT: bool = #has_weight;
                type Decision = #decision;
                type Quantities<__Others> = #named<__Others>;
                type Fields<'game> = #scenario<#((&'static str, &'game #types)),*> where Self: 'game;

                fn declare(&self) -> ::core::result::Result<#runtime::Description, #runtime::Error> {
                    #declaration
                }

                fn quantities<__Others>(&self, __others: __Others) -> #named<__Others> {
                    #named { #(#names: op::Named::new(#labels),)* __others }
                }

                fn entries_of(&mut self, parameter: &str) -> ::core::option::Option<&mut [f64]> {
                    match parameter { #(#adjusted)* _ => ::core::option::Option::None }
                }

                fn fields(&self) -> Self::Fields<'_> {
                    #scenario { #(#fields: (#field_labels, #values),)* }
                }

                fn name_parts(&self, description: &#runtime::Description, x: &[f64]) -> #decision {
                    #decision { #(#names: op::evaluate(op::Declared::quantities(self, ()).#names, description, x),)* }
                }

                #[inline(always)]
                fn draw(&self, description: &#runtime::Description, source: &mut impl #runtime::Source, xi: &mut [f64]) {
                    #(source.draw(#values, op::slots(description, #places, xi));)*
                }
            }
        },
    );
    quote! {
        #item

        #[doc = #summary]
        #[derive(Debug, Clone, PartialEq)]
        #[allow(dead_code)]
        #[non_exhaustive]
        #visibility struct #decision { #(#[doc = #docs] pub #names: <#shapes as #runtime::op::Shape>::Public,)* }

        #declared
    }
}

pub(crate) fn variants(runtime: &TokenStream, variants: &[(&Ident, &Type)], item: &ItemEnum) -> TokenStream {
    if variants.is_empty() || variants.len() < item.variants.len() {
        return quote!(#item);
    }
    let (player, visibility, (generics, arguments, bounds)) = (&item.ident, &item.vis, item.generics.split_for_impl());
    let (decision, summary) = (format_ident!("{}Decision", player), format!("What a [`{player}`] decides."));
    let (names, types): (Vec<&Ident>, Vec<&Type>) = variants.iter().copied().unzip();
    let docs = names.iter().map(|name| format!("The decision of a [`{player}::{name}`]."));
    let open = item.attrs.iter().filter(|attribute| attribute.path().is_ident("non_exhaustive"));
    // The kth variant's operators are `Second` k times around `First`, and the last's have no `First`.
    let wrapped = (0..names.len()).map(|index| {
        let operators = quote!(#runtime::Player::operators(player, description, rivals)?);
        let innermost = if index + 1 < names.len() { quote!(op::Either::First(#operators)) } else { operators };
        (0..index).fold(innermost, |inner, _| quote!(op::Either::Second(#inner)))
    });
    let implementation = enclosed(
        runtime,
        quote! {
            impl #generics #runtime::Player for #player #arguments #bounds {
                type Decision = #decision #arguments;

                fn describe(&self) -> ::core::result::Result<#runtime::Description, #runtime::Error> {
                    match self { #(Self::#names(player) => #runtime::Player::describe(player),)* }
                }

                fn operators<'game>(&'game self, description: &'game #runtime::Description, rivals: #runtime::Rivals<'game>)
                    -> ::core::result::Result<impl #runtime::Operators, #runtime::Error>
                {
                    ::core::result::Result::Ok(match self { #(Self::#names(player) => #wrapped,)* })
                }

                fn decision(&self, description: &#runtime::Description, x: &[f64]) -> Self::Decision {
                    match self { #(Self::#names(player) => #decision::#names(#runtime::Player::decision(player, description, x)),)* }
                }

                fn write_statements<'game>(
                    &'game self,
                    description: &'game #runtime::Description,
                    rivals: #runtime::Rivals<'game>,
                    list: &mut op::Statements<'game>,
                ) -> ::core::result::Result<(), #runtime::Error> {
                    match self { #(Self::#names(player) => #runtime::Player::write_statements(player, description, rivals, list),)* }
                }

                fn parameter_entries(&mut self, name: &str) -> ::core::option::Option<&mut [f64]> {
                    match self { #(Self::#names(player) => #runtime::Player::parameter_entries(player, name),)* }
                }
            }
        },
    );
    quote! {
        #item

        #[doc = #summary]
        #[derive(Debug, Clone, PartialEq)]
        #[allow(dead_code, clippy::large_enum_variant)]
        #(#open)*
        #visibility enum #decision #generics #bounds { #(#[doc = #docs] #names(<#types as #runtime::Player>::Decision),)* }

        #implementation
    }
}
