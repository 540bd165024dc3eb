//! `sgne new crate`

use serde_json::json;
use sgne::command::print;
use sgne::job::Failure;
use std::fs;
use std::path::Path;

macro_rules! templates {
    ($($path:literal from $template:literal),* $(,)?) => { [$(($path, include_str!(concat!("template/", $template)))),*] };
}

/// In these, `crate_name` stands for the library, `crate-name` for the package, and `SGNE_SOURCE` for where sgne is.
const FILES: [(&str, &str); 11] = templates![
    "Cargo.toml" from "Cargo.toml.in",
    "pyproject.toml" from "pyproject.toml.in",
    ".gitignore" from "gitignore",
    "README.md" from "README.md",
    "game.json" from "game.json",
    "farms.csv" from "farms.csv",
    "history.csv" from "history.csv",
    "src/lib.rs" from "lib.rs",
    "src/main.rs" from "main.rs",
    "tests/game.rs" from "test.rs",
    "tests/snapshots/game__operators.snap" from "operators.snap.in",
];

/// Made by the macro of this very release, so that the crate's test finds what it expects.
const OPERATORS: &str = sgne::operators!("src/bin/sgne/template/lib.rs");

pub fn write(folder: &Path, sgne: Option<&str>) -> Result<(), Failure> {
    let refuse = |cause: &dyn std::fmt::Display| Failure::new(format!("{}: {cause}", folder.display()));
    if folder.exists() && fs::read_dir(folder).map_err(|error| refuse(&error))?.any(|entry| !is_git(entry)) {
        return Err(refuse(&"this folder is not empty; name a new one"));
    }
    let whole = folder.canonicalize().or_else(|_| std::path::absolute(folder)).map_err(|error| refuse(&error))?;
    let (package, source) = (package_name(&whole.file_name().unwrap_or_default().to_string_lossy()), source(sgne)?);
    for (path, template) in FILES {
        let text = template.replace("crate_name", &package.replace('-', "_")).replace("crate-name", &package);
        let (path, text) =
            (folder.join(path), text.replace("OPERATORS", OPERATORS.trim_end()).replace("SGNE_SOURCE", &source));
        let written = fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| fs::write(&path, text));
        written.map_err(|error| Failure::new(format!("{}: cannot write: {error}", path.display())))?;
    }
    print(&format!(
        "Wrote the crate {package}. In {}, run\n  cargo run --release -- solve game.json --report report.html\n  cargo test\n",
        folder.display()
    ))
}

fn is_git(entry: std::io::Result<fs::DirEntry>) -> bool {
    entry.is_ok_and(|entry| entry.file_name() == ".git")
}

/// A name that Cargo, Rust and Python all accept.
fn package_name(folder: &str) -> String {
    /// The keywords of both languages, Rust's own crates, Cargo's folders, and what the crate itself uses.
    const TAKEN: &str = "abstract alloc and as assert async await become box break build class const continue core crate def \
        del deps do dyn elif else enum examples except extern false final finally fn for from gen global if impl import in \
        incremental insta is json lambda let loop macro match mod move mut nonlocal not numpy or override pandas pass priv \
        proc_macro pub pyo3 raise ref return scipy self serde sgne static std struct super test trait true try type typeof \
        unsafe unsized use virtual where while with yield";
    let lower = folder.to_ascii_lowercase();
    let words = lower.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    let name = Vec::from_iter(words).join("-");
    let is_taken = TAKEN.split_whitespace().any(|taken| taken == name.replace('-', "_")) || name.starts_with("sgne-");
    match name.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_taken {
        true => name,
        false => format!("model-{name}").trim_end_matches('-').into(),
    }
}

/// The keys of the dependency that say where sgne is. A JSON string is one of TOML too.
fn source(given: Option<&str>) -> Result<String, Failure> {
    let place = given.unwrap_or(env!("CARGO_MANIFEST_DIR"));
    if place.contains("://") {
        return Ok(format!("git = {}", json!(place)));
    } else if let Some((host, path)) =
        place.split_once(':').filter(|(host, _)| host.contains('@') && !Path::new(place).exists())
    {
        // Cargo does not take git's short form of an SSH address.
        return Ok(format!("git = {}", json!(format!("ssh://{host}/{}", path.trim_start_matches('/')))));
    }
    let is_sgne = |manifest: String| manifest.lines().any(|line| line.trim() == r#"name = "sgne""#);
    match Path::new(place)
        .canonicalize()
        .ok()
        .filter(|path| fs::read_to_string(path.join("Cargo.toml")).is_ok_and(is_sgne))
    {
        Some(checkout) => Ok(format!("path = {}", json!(checkout.to_string_lossy()))),
        None if given.is_some() => {
            Err(Failure::new(format!("--sgne: {place} is neither a checkout of sgne nor a git URL")))
        }
        None => {
            Err(Failure::new("the source of this command is gone; name a checkout of sgne or its git URL with --sgne"))
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_folder_gives_a_usable_name() {
        let names = ["My Model (2)", "2026", "test", "sgne-core", "水", "wind_farms"].map(super::package_name);
        assert_eq!(names, ["my-model-2", "model-2026", "model-test", "model-sgne-core", "model", "wind_farms"]);
    }
}
