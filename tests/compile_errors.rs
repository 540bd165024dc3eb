//! Each mistake in `mistakes/` gives one error, at the user's own token.

#[test]
fn each_mistake_gives_one_error() {
    trybuild::TestCases::new().compile_fail("tests/mistakes/*.rs");
    for entry in std::fs::read_dir("tests/mistakes").unwrap() {
        let expected = std::fs::read_to_string(entry.unwrap().path().with_extension("stderr")).unwrap();
        assert_eq!(
            expected.lines().filter(|line| line.starts_with("error") || line.starts_with("warning")).count(),
            1,
            "{expected}"
        );
    }
}
