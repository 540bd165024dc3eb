//! `operators!`: the generated code as text.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Item, LitStr};

pub(crate) fn of_file(path: TokenStream) -> syn::Result<TokenStream> {
    let path: LitStr = syn::parse2(path)?;
    let full = std::path::Path::new(&std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(path.value());
    let refuse = |cause: &dyn std::fmt::Display| syn::Error::new(path.span(), format!("{}: {cause}", full.display()));
    let source = std::fs::read_to_string(&full).map_err(|error| refuse(&error))?;
    let mut generated = Vec::new();
    collect(syn::parse_file(&source).map_err(|error| refuse(&error))?.items, &mut generated)?;
    if generated.is_empty() {
        return Err(refuse(&"it has no `impl` block with `#[game]`"));
    }
    let text = prettyplease::unparse(&syn::File { shebang: None, attrs: Vec::new(), items: generated });
    let full = full.to_string_lossy();
    // Including the file has the caller compiled again when it changes.
    Ok(quote!({ const _: &[u8] = include_bytes!(#full); #text }))
}

fn collect(items: Vec<Item>, generated: &mut Vec<Item>) -> syn::Result<()> {
    for item in items {
        match item {
            Item::Mod(module) => collect(module.content.unwrap_or_default().1, generated)?,
            Item::Impl(mut block) => {
                let is_game =
                    |it: &mut syn::Attribute| it.path().segments.last().is_some_and(|last| last.ident == "game");
                if block.attrs.extract_if(.., is_game).count() > 0 {
                    let file: syn::File = syn::parse2(crate::expand(&quote!(sgne), quote!(), block.to_token_stream()))?;
                    generated.extend(file.items.into_iter().filter(|item| matches!(item, Item::Const(_))));
                }
            }
            _ => {}
        }
    }
    Ok(())
}
