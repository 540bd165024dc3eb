//! Observed data, and through it the tables that people save.

use sgne_files::{Error, Observations};

use crate::{Folder, assert_refused, encodings};

const CLEAN: &str = "date,vélos,trailers\n2024-01-01,2.5,1\n2024-01-08,1204.25,0.5\n";

fn parse(text: &str) -> Result<Observations, Error> {
    Observations::parse(text, "d.csv")
}

#[track_caller]
fn assert_same_as_clean(table: Result<Observations, Error>) {
    let table = table.unwrap();
    assert_eq!(table.columns().len(), 2);
    let table = table.select(&["vélos", "trailers"]).unwrap();
    assert_eq!(table.rows(), [[2.5, 1.0], [1204.25, 0.5]]);
    assert_eq!(table.probabilities(), [0.5, 0.5]);
}

#[test]
fn encodings_give_the_same_table() {
    let folder = Folder::new();
    for bytes in encodings(CLEAN) {
        assert_same_as_clean(Observations::read(folder.put("d.csv", bytes)));
    }
}

#[test]
fn dialects_give_the_same_table() {
    for text in [
        "date;vélos;trailers\n01.01.2024;2,5;1\n08.01.2024;1.204,25;0,5",
        "sep=;\nvélos;trailers\n2,5;1\n1204,25;0,5\n",
        "vélos\ttrailers\n2,5\t1\n1 204,25\t0,5\n",
        "\"vélos\",\"trailers\"\n\"2.5\", \"1\"\n\"1,204.25\",0.5\n",
        " TRAILERS , Ve\u{301}los \n\n1,2.5\n,\n0.5,1204.25\n\n",
        "Demand, by week\n\nvélos,trailers\n2.5,1\n1204.25,0.5\n",
        "Demand; weekly,,\nYear,2024,\n,,\nweek,vélos,trailers,\n1,2.5,1,\n2,1204.25,0.5,\n",
        ",vélos,trailers\n0,2.5,1\n1,1204.25,0.5\n",
        "# vélos,trailers\n2.5,1\n# a busy week\n1204.25,0.5\n",
        "note,vélos,trailers\n\"rain,\nthen \"\"sun\"\"\",2.5,1\n,1204.25,0.5\n",
    ] {
        println!("{text}");
        assert_same_as_clean(parse(text));
    }
}

#[test]
fn one_column_may_have_decimal_commas() {
    for text in ["demand\n1,5\n2\n", "Sales, weekly\ndemand\n1,5\n2,0\n", "demand;\n1,5;\n2;\n"] {
        assert_eq!(parse(text).unwrap().rows(), [[1.5], [2.0]], "{text}");
    }
}

#[test]
fn weights_are_kept_apart() {
    let table = parse("height,Weight\n1,3\n2,1\n").unwrap();
    assert_eq!(table.columns(), ["height"]);
    assert_eq!(table.weights(), Some(&[3.0, 1.0][..]));
    assert_eq!(table.probabilities(), [0.75, 0.25]);
}

#[test]
fn mistakes_and_ambiguities_are_named() {
    for (text, expected) in [
        ("a;b\n1.234;5\n", "d.csv: line 2, column \"a\": \"1.234\" is ambiguous"),
        ("a\tb\n1,234\t5\n", "\"1,234\" is ambiguous"),
        ("a;b\n1,5;2\n1;2.5\n", "\"2.5\" and \"1,5\" on line 2 use different decimal marks"),
        ("a,b\n1,2\n1,5,2,5\n", "line 3: the row has 4 cells"),
        ("a,b\n1,2\n\n\n3,\n", "line 5, column \"b\": the number is missing"),
        ("a\nn/a\n1\n", "line 2, column \"a\": \"n/a\" is not a number"),
        ("1,2\n3,4\n", "no header"),
        ("a,a\n1,2\n", "columns 1 and 2 have the same name"),
        ("a,note\n1,\"x\n2,y\n", "line 2: a quote opens here"),
        ("a,wieght\n1,2\n", "did you mean \"weight\"?"),
        ("a,weight\n1,0\n", "the weights sum to 0"),
        ("a,weight\n1,-1\n", "must be at least 0"),
        ("a,probability\n1,0.4\n2,0.4\n", "the probabilities sum to 0.8"),
        ("day,a\nMon,1\nTotal,1\n", "line 3: the row \"Total\" sums up"),
    ] {
        assert_refused(parse(text), expected);
    }
    assert_refused(parse(CLEAN).unwrap().select(&["date"]), "holds labels");
    assert_refused(parse(CLEAN).unwrap().select(&["cars"]), "the header has \"date\", \"vélos\"");
}

#[test]
fn files_that_are_not_plain_text_are_named() {
    let folder = Folder::new();
    let read = |bytes: &[u8]| Observations::read(folder.put("d.csv", bytes));
    assert_refused(read(b"PK\x03\x04"), "save it as CSV");
    assert_refused(read(b"caf\xc3\xa9\ncaf\xe9\n"), "line 2: the file mixes UTF-8");
    assert_refused(read(b"\xff\xfea\0b"), "UTF-16LE");
    assert_refused(Observations::read(folder.path("none.csv")), "none.csv: cannot read");
}
