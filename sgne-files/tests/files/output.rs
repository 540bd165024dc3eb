//! Output paths and CSV.

use std::fs;

use sgne_files::{CsvWriter, Output};

use crate::{Folder, assert_refused};

#[test]
fn checking_touches_nothing_and_writing_leaves_only_the_file() {
    let folder = Folder::new();
    let path = folder.put("report.html", "old");
    let output = Output::check(&path).unwrap();
    Output::check(folder.path("other.html")).unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    output.write("new").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn unwritable_paths_are_refused() {
    let folder = Folder::new();
    let locked = folder.put("locked", "");
    let mut permissions = fs::metadata(&locked).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&locked, permissions).unwrap();
    assert_refused(Output::check(&locked), "read-only");
    assert_refused(Output::check(locked.join("a")), "cannot write");
    assert_refused(Output::check(folder.0.path()), "it is a folder");
    assert_refused(Output::check(folder.path("new/")), "it is a folder");
    assert_refused(Output::check(folder.path("missing/a")), "missing does not exist");
    assert_refused(Output::check(""), "the path is empty");
}

#[cfg(unix)]
#[test]
fn permissions_and_links_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new();
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    let link = folder.path("link");
    symlink("target", &link).unwrap();
    Output::check(&link).unwrap().write("first").unwrap();
    folder.put("ordinary", "");
    assert_eq!(mode("target"), mode("ordinary"));

    fs::set_permissions(&link, fs::Permissions::from_mode(0o640)).unwrap();
    Output::check(&link).unwrap().write("second").unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(folder.path("target")).unwrap(), "second");
    assert_eq!(mode("target"), 0o640);

    symlink("loop", folder.path("loop")).unwrap();
    assert_refused(Output::check(folder.path("loop")), "form a loop");
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_is_written_in_place_and_may_be_closed() {
    use std::io::{ErrorKind, Read};
    use std::os::fd::AsRawFd;

    let (mut reader, writer) = std::io::pipe().unwrap();
    let output = Output::check(format!("/dev/fd/{}", writer.as_raw_fd())).unwrap();
    // More than a pipe holds, so the write is still going when the reader leaves.
    let writing = std::thread::spawn(move || output.write(vec![7; 4 << 20]));
    let mut first = [0];
    reader.read_exact(&mut first).unwrap();
    drop(reader);
    assert_eq!(first, [7]);
    let result = writing.join().unwrap();
    assert!(matches!(result, Err(sgne_files::Error::Write { cause, .. }) if cause.kind() == ErrorKind::BrokenPipe));
}

#[test]
fn text_is_never_a_formula() {
    for (text, cell) in [
        ("firm-1", "firm-1"),
        ("@a", "'@a"),
        ("-1", "'-1"),
        (" +a", " '+a"),
        ("\t=a", "\"\t'=a\""),
        ("a;=b", "\"a;'=b\""),
        ("a,\"b\"", "\"a,\"\"b\"\"\""),
    ] {
        assert_eq!(CsvWriter::with_header([text]).finish(), format!("{cell}\n"));
    }
    let mut table = CsvWriter::default();
    table.number(3.0).number(f64::NEG_INFINITY).number(-1.5e-9);
    assert_eq!(table.finish(), "3,,-1.5e-9\n");
}
