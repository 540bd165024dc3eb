//! Runs the `sgne` command, and reads what it prints.
#![allow(dead_code)]

use serde_json::Value;
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

pub const SGNE: &str = env!("CARGO_BIN_EXE_sgne");

/// The command with the words of `line`, to run in `folder`. `@name` stands for a sample game.
pub fn command(program: &str, folder: &Path, line: &str) -> Command {
    let word = |word: &str| word.strip_prefix('@').map_or(word.into(), sample);
    let mut command = Command::new(program);
    command.current_dir(folder).args(line.split_whitespace().map(word));
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn sample(name: &str) -> String {
    format!("{}/games/{name}.json", env!("CARGO_MANIFEST_DIR"))
}

pub struct Ended {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Ended {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}\n{:.2000}", self.err, self.out);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {}", self.err))
    }
}

pub fn sgne(folder: &Path, line: &str) -> Ended {
    command(SGNE, folder, line).output().unwrap().into()
}

pub fn read_json(path: impl AsRef<Path>) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

pub fn profile(result: &Value) -> Vec<f64> {
    result["players"].as_array().unwrap().iter().flat_map(|player| numbers(&player["decision"])).collect()
}

/// |found - expected| / |expected|, or |found| if zero is expected.
pub fn error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let (found, expected) = (sgne::Vector::from_column_slice(found), sgne::Vector::from_column_slice(expected));
    (found - &expected).norm() / if expected.norm() > 0.0 { expected.norm() } else { 1.0 }
}

/// Waits for a condition. The limit only keeps a broken build from hanging.
#[track_caller]
pub fn until(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(300), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn end(mut child: Child) -> Ended {
    until(|| child.try_wait().unwrap().is_some());
    child.wait_with_output().unwrap().into()
}

pub fn signal(name: &str, process: u32) {
    assert!(Command::new("sh").args(["-c", &format!("kill -s {name} {process}")]).status().unwrap().success());
}
