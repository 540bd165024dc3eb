//! Road networks in their three formats.

use sgne_files::{Error, RoadNetwork};

use crate::{Folder, assert_refused, encodings};

pub const TNTP: &str = "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n\n\
    ~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;\n\
    \t10\t2\t900\t1.5\t7\t;\n\t2\t10\t900\t2.5\t7\t;\n \t2 \t7 \t900 \t0.0 \t7 \t; \n";

fn read(name: &str, text: &str) -> Result<RoadNetwork, Error> {
    RoadNetwork::read(Folder::new().put(name, text), None)
}

/// The roads as `from>to:length`.
fn roads(network: &RoadNetwork) -> String {
    let name = |node: usize| &network.nodes()[node].name;
    let roads = network.roads().iter().map(|r| format!("{}>{}:{}", name(r.from), name(r.to), r.length));
    roads.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_noted(network: &RoadNetwork, expected: &str) {
    let notes = network.notes();
    assert!(notes.iter().any(|note| note.contains(expected)), "{notes:?}");
}

#[test]
fn tntp_links_are_one_way_and_find_their_nodes() {
    let folder = Folder::new();
    folder.put("a_node.tntp", "Node\tX\tY\t;\n2\t0\t1\t;\n7\t2\t3\t;\n10\t4\t5\t;\n11\t6\t7\t;\n");
    for bytes in encodings(TNTP) {
        let network = RoadNetwork::read(folder.put("a_net.tntp", bytes), None).unwrap();
        assert_eq!(roads(&network), "10>2:1.5 2>10:2.5 2>7:0");
        assert_eq!(network.nodes()[2].position, Some([4.0, 5.0]));
        assert_noted(&network, "dropped 1 node without a road");
        assert_noted(&network, "1 one-way road of length zero");
    }
    let miscounted = read("a.txt", &TNTP.replace("LINKS> 3", "LINKS> 9")).unwrap();
    assert_noted(&miscounted, "declares 9 links but lists 3");
}

#[test]
fn tntp_is_read_as_it_is_published() {
    let folder = Folder::new();
    folder.put("a_Nodes.tntp", "NodeID    Xcoord    Ycoord\n2   0.5   1\n7   2   3\n10   4   5\n");
    for text in [
        TNTP.replace("\t1.5\t7", "\t1.5\t"),
        TNTP.replace("\t900\t1.5", "\t\t1.5"),
        TNTP.replace("\n\n", "\n~\tchanged\tin\tMay\t2016\n"),
        TNTP.replace("\t2\t10", "~\tfrom\there\ton\tnew\n\t2\t10"),
    ] {
        let network = RoadNetwork::read(folder.put("a_Net.tntp", &text), None).unwrap();
        assert_eq!((&*roads(&network), network.nodes()[0].position), ("10>2:1.5 2>10:2.5 2>7:0", Some([0.5, 1.0])));
    }
}

#[test]
fn nodes_below_the_first_through_node_are_zones() {
    for (first, expected) in [(1, [true; 3]), (7, [false, true, true]), (8, [false, false, true])] {
        let network = read("a.tntp", &format!("<FIRST THRU NODE> {first}\t\t\n{TNTP}")).unwrap();
        assert_eq!(Vec::from_iter(network.nodes().iter().map(|node| node.through)), expected);
    }
    assert_refused(read("a.tntp", &format!("<FIRST THRU NODE> x\n{TNTP}")), "line 1: expected a node number");
}

#[test]
fn cedge_roads_are_two_way_and_tidied() {
    let folder = Folder::new();
    folder.put("a.cnode", "0 0.5 1\n1 2 3\n5 4 5\n");
    let edges = folder.put("a.cedge", "0 0 1 4.5\n1 1 0 3\n2 5 5 1\n3 5 9 2\n");
    let network = RoadNetwork::read(edges, None).unwrap();
    assert_eq!(roads(&network), "0>1:3 1>0:3 5>9:2 9>5:2");
    for note in ["merged 1 duplicate", "to itself", "2 parts", "no coordinates for \"9\""] {
        assert_noted(&network, note);
    }
}

#[test]
fn tables_say_or_show_their_direction() {
    for (text, expected) in [
        ("Roads\nSource;Target;Length (km)\nKöln;Bonn;28,5\n", "Köln>Bonn:28.5 Bonn>Köln:28.5"),
        ("to,from,length\n1,2.0,3\n2,1,4\n3,1,5\n", "2>1:3 1>2:4 1>3:5"),
        ("u,v,length_m,oneway\na,b,1,True\nb,c,2,False\n", "a>b:1 b>c:2 c>b:2"),
        ("from,to,from_x,from_y,to_x,to_y\na,b,0,0,3,4\n", "a>b:5 b>a:5"),
    ] {
        assert_eq!(roads(&read("roads.csv", text).unwrap()), expected);
    }
}

#[test]
fn a_node_table_gives_coordinates_and_lengths() {
    let folder = Folder::new();
    let edges = folder.put("roads.csv", "from,to\na,b\n");
    let nodes = folder.put("nodes.csv", "id;name;lat;lon\n1;a;0;0\n2;b;4,000;3\n");
    let network = RoadNetwork::read(&edges, Some(&nodes)).unwrap();
    assert_eq!(roads(&network), "a>b:5 b>a:5");
    assert_eq!(network.nodes()[1].position, Some([3.0, 4.0]));
    let others = folder.put("others.csv", "node,x,y\nz,0,0\n");
    assert_refused(RoadNetwork::read(&edges, Some(&others)), "others.csv: none of its nodes");
}

#[test]
fn mistakes_are_placed() {
    for (name, text, expected) in [
        ("a.csv", "from,to,lenght\na,b,1\n", "did you mean \"length\"?"),
        ("a.csv", "form,to,length\na,b,1\n", "did you mean \"from\"?"),
        ("a.csv", "from,to\na,b\n", "line 2: there is no column \"length\""),
        ("a.csv", "from,to,length\na,b,-1\n", "line 2: a length must be finite and at least 0"),
        ("a.csv", "from,to,length\na,a,1\n", "no road between two different nodes"),
        ("a.csv", "from,to,length,one_way\na,b,1,-1\n", "expected yes or no"),
        ("a.csv", "1,2,3\n2,3,4\n", "no header"),
        ("a.cedge", "0 1 2 3\n1 2 3\n", "line 2: expected the values `id from to length`"),
        ("a.cnode", "0 1 2\n", "this is a node file"),
        ("a.tntp", &TNTP.replace("2.5", "x"), "line 7: expected a number for the length"),
        ("a.tntp", &TNTP.replace("\t2.5", ""), "line 7: the link has 4 values"),
        ("a.tntp", &TNTP.replace("2.5", ""), "line 7: expected a number for the length"),
        ("a.tntp", &TNTP.replace("length", "span"), "line 5: no column is named \"length\""),
        ("a.tntp", &TNTP.replace("2.5", "5,280"), "line 7: \"5,280\" is ambiguous"),
    ] {
        assert_refused(read(name, text), expected);
    }
}
