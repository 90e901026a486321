//! `--index`, and queries on a file that has one.

use crate::{checkout, run, shell};

const FILE: &str = r#"
record() { echo "<i id='$1'><n>name $1</n>$2</i>"; }
{ echo '<r>'; for n in $(seq 3000); do record $n; done; record last '<rare/>'; echo '</r>'; } > a.xml
used() { twigrep --stats=json "$@" 2>&1 > /dev/null | grep -o '"used":[a-z]*'; }
exec 2>&1
"#;

fn output(script: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(checkout().join("fixtures"), folder.path().join("fixtures"))
        .unwrap();
    run(&mut shell(&[FILE, script].concat(), folder.path()), b"").stdout
}

#[test]
fn a_query_uses_the_index_unasked() {
    let script = r#"
twigrep --index --key //i/@id a.xml
twigrep -n '//i[@id = "2500"]/n' a.xml; used '//i[@id = "2500"]/n' a.xml; used --no-index '//i[@id = "2500"]/n' a.xml
twigrep '//i[rare]' --table a.xml; used '//i[rare]' a.xml; used //i a.xml
twigrep --explain 'count(//n)' a.xml | tail -1; twigrep -c //n a.xml .
twigrep --outline a.xml a.xml | tail -1
gzip a.xml; twigrep --index a.xml.gz; twigrep -c //n a.xml.gz; used -c //n a.xml.gz; twigrep '//i[rare]/@id' a.xml.gz"#;
    let expected = r#"2501:<n>name 2500</n>
"used":true
"used":false
id,n,rare
last,name last,
"used":true
"used":false
a.xml: from the synopsis, which counts 3001 nodes
a.xml:3001
./a.xml:3001
2\t/r/i/rare
twigrep: a.xml.gz: note: the file is compressed or not UTF-8, so its index gives only the outline and counts of paths; --view stores what other queries need
3001
"used":true
last
"#;
    assert_eq!(output(script), expected.replace("\\t", "\t"));
}

#[test]
fn an_index_that_cannot_be_trusted_gets_a_note() {
    for (change, why) in [
        (
            "cp -p a.xml old; sed s/rare/rore/ old > a.xml; touch -r old a.xml",
            "is stale",
        ),
        ("sed -i 's|<rare/>||' a.xml", "is stale"),
        (
            "sed -i s/rare/rore/ a.xml; truncate -s 900 a.xml.twx",
            "is damaged",
        ),
        ("sed -i s/rare/rore/ a.xml; : > a.xml.twx", "is damaged"),
        (
            "sed -i s/rare/rore/ a.xml; sed -i '1s/index 1/index 2/' a.xml.twx",
            "is from a later version",
        ),
    ] {
        let found = output(&format!(
            "twigrep --index a.xml; {change}; twigrep -c //rare a.xml"
        ));
        let note = format!("twigrep: a.xml: note: the index is passed over, since it {why}");
        assert!(
            found.starts_with(&note) && found.ends_with(")\n0\n"),
            "{change}: {found}"
        );
    }
}

#[test]
fn an_index_appears_whole_or_not_at_all() {
    let script = r#"
head -c 50000 a.xml > cut.xml; twigrep --index cut.xml - a.xml < /dev/null 2> errors; echo $?; grep -c '^twigrep:' errors; ls -A | grep twx
twigrep --index --key '//i[n]' a.xml 2>&1 | head -1
chmod 600 a.xml; twigrep --index a.xml; stat -c %a a.xml.twx"#;
    let key = "twigrep: --key: a key is a path of names to elements or attributes, and there are at most 256";
    assert_eq!(output(script), format!("2\n2\na.xml.twx\n{key}\n600\n"));
}

#[test]
fn a_view_answers_for_a_compressed_file() {
    let script = r#"
gzip a.xml; twigrep --index --view 'late=//i[@id > 2990]/n' a.xml.gz
twigrep -n '//i[@id >= 3000]/n' a.xml.gz; twigrep --stats=json '//i[@id >= 3000]/n' a.xml.gz 2>&1 | grep -o '"index":{[^}]*}'
twigrep --explain '//i[@id = 2999]/n' a.xml.gz | tail -1; used '//i[@id > 5]/n' a.xml.gz
for view in '//i[n = 1]' 'v=//i/following-sibling::i' 'v=//i['; do twigrep --index --view "$view" a.xml.gz 2>&1 | head -1 | cut -c-40; done"#;
    let expected = r#"3001:<n>name 3000</n>
"index":{"bytes_read":0,"used":true}
a.xml.gz: from the view late, which has 338 bytes
"used":false
twigrep: --view takes NAME=QUERY, as in 
twigrep: --view v: the query of a view c
"#;
    let found = output(script);
    let found: Vec<_> = found
        .lines()
        .filter(|line| !line.contains("note:"))
        .collect();
    assert_eq!(found[..6], expected.lines().collect::<Vec<_>>());
    assert!(found[6].starts_with("twigrep: --view v"), "{found:?}");
}

#[test]
fn a_compressed_file_that_was_replaced_is_not_answered_from_its_index() {
    let script = r#"
gzip -k a.xml; twigrep --index --view all=//n a.xml.gz 2> /dev/null
count() { twigrep -c //n "$1" 2> errors; echo "status $?"; }
echo '<n/>' | gzip > a.xml.gz; count a.xml.gz
gzip < a.xml | head -c 30 > a.xml.gz; count a.xml.gz | tail -1
tar czf a.xml.gz a.xml; count a.xml.gz | tail -1; grep -o 'remove the .twx file' errors
mv a.xml.gz a.tar.gz; mv a.xml.gz.twx a.tar.gz.twx; count a.tar.gz"#;
    let expected =
        "1\nstatus 0\nstatus 2\nstatus 2\nremove the .twx file\na.tar.gz!a.xml:3001\nstatus 0\n";
    assert_eq!(output(script), expected);
}

#[test]
fn an_index_of_version_1_is_read() {
    let script = r#"cp fixtures/index-1.twx a.xml.twx; twigrep -n '//i[n = "name 2500"]/@id' a.xml; used '//i[n = "name 2500"]' a.xml
twigrep -n '//i[@id > 2999]/@id' a.xml 2> /dev/null; twigrep --explain '//i[@id > 2999]/@id' a.xml | tail -1 | cut -d, -f1"#;
    assert_eq!(
        output(script),
        "2501:2500\n\"used\":true\n3001:3000\na.xml: from the view late\n"
    );
}
